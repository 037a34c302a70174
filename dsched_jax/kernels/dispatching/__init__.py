"""Building individuals one decision at a time, by a priority function."""
