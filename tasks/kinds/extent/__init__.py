"""How far a heat grid should reach: a growing grid set against the cheapest energy system."""
