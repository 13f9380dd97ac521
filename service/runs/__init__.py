"""Stored runs, as people read them."""
