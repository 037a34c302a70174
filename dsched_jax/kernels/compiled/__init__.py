"""The Python side of the C++ kernels in the top-level `kernels/`: loading them, their tables, and calling them."""
