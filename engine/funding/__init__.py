"""From annuities' summed ledgers to scenario values: assets, tax, treaties and hedges."""
