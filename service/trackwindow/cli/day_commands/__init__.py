"""The commands by which a person confirms, amends and withdraws windows, and closes and reopens tracks."""
