"""Studies that run again when their inputs change. All that a scheduler knows is in the store."""
