"""The kernels on an NVIDIA card: planned by the C++, compiled by NVRTC, checked once, and launched."""
