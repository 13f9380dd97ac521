"""heatsweep."""
