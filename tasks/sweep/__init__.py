"""Sweeps over any keys of any study."""
