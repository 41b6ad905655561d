"""Work as a graph of stored steps, and its way to the workers."""
