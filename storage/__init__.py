"""The result store, SQL over it, readers of users' files, units and errors."""
