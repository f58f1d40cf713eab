"""The solver: the child process that runs the planner, and its handle in the service."""
