"""CP-SAT and MILP, each run in a process of its own."""

SOLVING_METHODS = ("cpsat", "milp", "ga-vns-cp")
"""The algorithms that end in an exact solver, and so prove bounds of their own."""
