"""The exact search: the lexicographic driver, branch and price, reduced-cost fixing and the bounds."""
