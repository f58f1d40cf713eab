"""Intake: the half of the service that stores commands and answers them. It never plans."""
