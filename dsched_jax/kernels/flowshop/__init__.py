"""Flow shop kernels."""
