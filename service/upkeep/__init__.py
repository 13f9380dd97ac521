"""Keeps a store small and sound."""
