"""From a study file to a plan, here or on another machine."""
