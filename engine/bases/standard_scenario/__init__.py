"""The Standard Scenarios of AG 43 and C-3 Phase II, contract by contract."""
