"""What the commands print and write: plans, events, progress and notes."""
