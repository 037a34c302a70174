"""Sweeps over study files, and their statistics and reports."""
