"""The public Gan-Valdez layout."""
