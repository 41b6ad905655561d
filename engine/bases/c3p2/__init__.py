"""Capital under C-3 Phase II."""
