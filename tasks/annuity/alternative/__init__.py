"""The inputs, results and explanation of the Alternative Methodology."""
