"""Problem types, readers and writers, generators and the catalogue. NumPy only."""
