"""A user's own model: a Python function, or a Pyomo model with parameters in its objective."""
