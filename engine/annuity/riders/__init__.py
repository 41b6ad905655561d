"""A file for each rider, with its terms, its state, what each event does to it, and what valuers ask of it."""
