"""Run files: their tables, and reading them as people save them."""
