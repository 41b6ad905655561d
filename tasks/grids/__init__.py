"""The parts of `grid` and `estimate`."""
