"""Job shop algorithms."""
