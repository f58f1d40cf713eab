"""Benchmarks of the planner and the service. Run `python -m benchmarks --help`."""
