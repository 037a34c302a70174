"""A user's own variant, as the host sees it: its class, its identity, its name in files, and its replay."""
