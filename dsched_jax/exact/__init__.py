"""CP-SAT and MILP, each run in a process of its own."""
