"""Each example is a study file and the model that it names."""
