"""The `network` kind: route a heat network, simulate its year and find the cheapest design."""
