"""Reconstructions of the two case studies of Steingrube et al."""
