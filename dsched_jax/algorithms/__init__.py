"""The searches, each a pure `init` and `step`."""
