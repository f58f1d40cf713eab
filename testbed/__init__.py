"""What the tests and the benchmarks share: generated days, and real service processes. It is not shipped."""
