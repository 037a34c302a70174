"""Private helpers that know nothing of scheduling: files, text, cores and GPUs."""
