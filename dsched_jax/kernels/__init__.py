"""Decoders, move evaluation and array operators, in pure JAX."""
