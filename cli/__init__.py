"""Commands, terminal output and the HTML report."""
