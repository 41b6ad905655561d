import numpy as np


class MaturityGuarantee:
    """One fund, a fee on it, and a guaranteed amount at maturity. There is no surrender charge."""

    def __init__(self, valuation_date, months, index, fee, exit_rate):
        self.months, self.index = months, index
        self.fee = fee / 12
        self.staying = (1 - exit_rate) ** (1 / 12)
        self.series = [index]

    def project(self, contracts, scenarios):
        # Contracts run down and scenarios across.
        fund, guarantee, term, count = (
            contracts[name].to_numpy()[:, None] for name in ("fund_equity", "guarantee", "months_left", "count")
        )
        fees, claims, accounts, in_force = np.zeros((4, self.months + 1, len(scenarios)))
        accounts[0], in_force[0] = (count * fund).sum(), count.sum()
        for month in range(1, self.months + 1):
            fund = fund * scenarios.growth[self.index][month]
            fees[month] = (count * fund * self.fee).sum(axis=0)
            fund = fund * (1 - self.fee)
            count = count * self.staying  # those who leave take their fund, which costs the company nothing
            claims[month] = (count * (month == term) * np.maximum(guarantee - fund, 0)).sum(axis=0)
            count = count * (month < term)
            accounts[month], in_force[month] = (count * fund).sum(axis=0), count.sum()
        return {
            "cash_flow": fees,
            "gmab_claims": claims,
            "separate_account": accounts[::12],
            "cash_value": accounts[::12],
            "working_reserve": accounts[::12],
            "in_force": in_force[::12],
        }
