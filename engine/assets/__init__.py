"""General account assets and the rates that they earn."""
