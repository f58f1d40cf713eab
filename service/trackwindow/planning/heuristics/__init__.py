"""Primal heuristics: methods that find good plans and prove nothing."""
