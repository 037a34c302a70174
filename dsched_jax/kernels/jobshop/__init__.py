"""Job shop kernels."""
