from ..funding.contract_terms import TreatyCoverage
from ..funding.treaties import Treaty as Treaty

Cover = TreatyCoverage
