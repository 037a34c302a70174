"""The timing rules of a flow shop in array form. Their twins are in `kernels/src/flowshop/timing/`."""
