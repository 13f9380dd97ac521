"""The engine on Ray, and the ways to reach it."""
