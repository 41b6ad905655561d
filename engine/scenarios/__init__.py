"""Economic scenarios: the block that a tile sees, the Academy generator and tools on scenario sets."""
