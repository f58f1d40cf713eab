"""The commands that run the service or connect to its Redis."""
