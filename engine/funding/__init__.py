"""From summed ledgers to scenario values: assets, tax, treaties and hedges. It knows no line and no basis."""
