"""Whether a projection stops too soon.

Every rule asks for a period so long that a longer one would not give a materially greater result (VM-21 Section
4.A.6; life, 4F(2)(c)). None says what is material, so the shares here are ours.
"""

MATERIAL_SHARE = 0.01


def is_material(dollars: float, amount: float, cash_value: float = 0.0) -> bool:
    """Say whether `dollars` are over 1% of the part of `amount` that is above the cash value.

    That part counts as at least 1% of the cash value, so that a reserve at its floor does not make every cent matter.
    """
    return dollars > max(MATERIAL_SHARE * max(abs(amount - cash_value), MATERIAL_SHARE * cash_value), 1.0)
