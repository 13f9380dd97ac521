"""The example studies of the market kind."""
