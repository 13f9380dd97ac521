"""The energy model of one site, and the time series that feed it."""
