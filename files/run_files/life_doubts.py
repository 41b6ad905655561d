from .life_warnings import amount_warnings

doubtful_amounts = amount_warnings
