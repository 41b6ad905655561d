"""A run's scenarios, as batches that workers load or generate."""
