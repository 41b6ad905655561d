from .percentages import percentage_warnings

doubtful_rates = percentage_warnings
