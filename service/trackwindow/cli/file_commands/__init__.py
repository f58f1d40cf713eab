"""The commands that work on files, without a service: `solve` and `check`."""
