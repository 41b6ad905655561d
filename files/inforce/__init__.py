"""In-force files, read and checked."""
