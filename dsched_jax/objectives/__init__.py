"""The objectives that have a name, each in a module of its own."""
