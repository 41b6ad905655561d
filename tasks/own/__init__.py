"""Values a block with the user's own model."""
