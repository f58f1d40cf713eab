"""What one search leaves to the next: its columns, rows, horizons and proofs."""
