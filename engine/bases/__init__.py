"""One module per reserve or capital basis."""
