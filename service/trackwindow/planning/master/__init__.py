"""The master problem: its linear relaxation, its MILP over enumerated columns, and branching on it."""
