"""What several test files share."""

from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]


def shared(name):
    """A file of the reference material that may lie beside the checkout. Skips the test when it does not."""
    path = CHECKOUT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"reference material ../shared/{name} is not beside this checkout")
    return path
