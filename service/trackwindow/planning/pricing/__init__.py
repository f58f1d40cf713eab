"""Pricing: each owner's cheapest columns under given prices, and the search space that they come from."""
