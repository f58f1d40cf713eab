"""The `quote` command: what a request would cost, on files or against the service."""
