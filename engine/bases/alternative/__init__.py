"""The Alternative Methodology: factors in place of scenarios, for contracts with no living benefit."""
