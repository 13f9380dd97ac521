"""A heat market of many plants: bids from levelised cost, cleared by merit order between floors and caps."""
