"""A package, so that the servers are stopped when its last test has run."""
