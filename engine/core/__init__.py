"""What every line and basis builds on: compiled arithmetic, ledgers, tails, mortality and rates."""
