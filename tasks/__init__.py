"""One module per job that a user asks for. This is the Python API."""
