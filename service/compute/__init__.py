"""Runs the tasks of a plan on Ray, and stores their results."""
