"""The work that VM-21 asks for."""
