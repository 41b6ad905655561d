"""A run's scenarios, as blocks that workers load or generate."""
