"""Flow shop algorithms."""
