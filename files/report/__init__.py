"""report.html, made from a run's summary, manifest and tables alone."""
