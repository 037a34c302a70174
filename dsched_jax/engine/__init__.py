"""The host side of a run: planning, devices, the chunked loop, stopping and checkpoints."""
