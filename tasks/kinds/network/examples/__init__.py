"""The examples of the `network` kind."""
