from seriatim.engine.annuity.lines import BALANCES, FLOWS
from seriatim.engine.bases.life2007.segment import FLOWS as LIFE_FLOWS
from seriatim.engine.funding.books import SIGNS, no_balances
from seriatim.engine.life.layout import Row


def test_every_line_that_a_kernel_posts_is_on_the_books():
    """A flow without a sign would be left out of every reserve in silence."""
    assert set(FLOWS) <= set(SIGNS)
    assert set(BALANCES) <= set(no_balances(1, 1))
    assert {row.name.lower() for row in Row if row < Row.LOAN_INTEREST} == set(LIFE_FLOWS)
