from .funded import FundedBooks
from .rules import FundingRules
from .step import fund_groups as fund_groups

View = FundingRules
Funded = FundedBooks
