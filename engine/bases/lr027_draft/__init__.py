"""Capital under the draft LR027 instructions."""
