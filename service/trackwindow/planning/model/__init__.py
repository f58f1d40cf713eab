"""The problem as whole seconds and indices: slots, trains, requests, columns and the order."""
