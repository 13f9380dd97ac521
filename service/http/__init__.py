"""The HTTP API and the explorer. docs/server.md describes them."""
