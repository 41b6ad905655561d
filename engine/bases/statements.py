"""A block's yearly statements, from its funded books (practice note Q15.5). Arrays are year × scenario."""

import numpy as np

from ..core.arrays import Floats
from ..funding.books import SIGNS
from ..funding.funded import FundedBooks
from ..funding.general_account import by_year
from ..funding.rules import FundingRules


def in_use(lines: dict[str, Floats]) -> dict[str, Floats]:
    return {name: values for name, values in lines.items() if values.any()}


def income_statement(funded: FundedBooks) -> dict[str, Floats]:
    books = funded.books

    def rise(line: str) -> Floats:
        return np.diff(books[line], axis=0, prepend=books[line][:1])

    lines = {line: sign * by_year(books[line]) for line, sign in SIGNS.items() if line in books}
    lines |= {"change_in_hedges": rise("hedges"), "investment_income": funded.earnings}
    lines |= {"change_in_separate_account": rise("separate_account")}
    lines |= {"change_in_working_reserve": -rise("working_reserve")}
    before_tax = np.asarray(sum(lines.values()))
    return in_use(lines) | {"income_before_tax": before_tax, "tax": -funded.tax, "net_income": before_tax - funded.tax}


def balance_sheet(funded: FundedBooks) -> dict[str, Floats]:
    books = funded.books
    return {
        "separate_account": books["separate_account"],
        **in_use({**funded.general_assets, "hedges": books["hedges"]}),
        "total_assets": funded.assets,
        "working_reserve": books["working_reserve"],
        "surplus": funded.assets - books["working_reserve"],
        "accumulated_deficiency": funded.required - funded.assets,
        "discount_factor": funded.discount,
        "present_value": funded.deficiencies,
    }


def steps_to_value(funded: FundedBooks, rules: FundingRules) -> dict[str, float]:
    """Give the amounts that lead to the value of a single scenario."""
    value, worst_year = (part[0].item() for part in funded.greatest_present_value())
    steps = {"worst_year": worst_year, "starting_assets": float(funded.starting_assets[0])}
    steps["greatest_present_value"] = float(funded.deficiencies.max())
    if rules.working_reserve:
        return steps | {"value": value}
    floor = float(funded.books["cash_value"][0, 0])
    return steps | {"pimr": float(funded.pimr[0]), "cash_value_floor": floor, "value": max(value, floor)}
