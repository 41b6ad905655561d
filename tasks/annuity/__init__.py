"""Values a block of variable annuities: one module per basis, on a common projector."""
