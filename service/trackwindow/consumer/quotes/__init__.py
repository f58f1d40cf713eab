"""Quotes: their queue, and the rehearsal of a request on a private copy of its network."""
