"""`python -m seriatim.cli`."""

from .main import main

main()
