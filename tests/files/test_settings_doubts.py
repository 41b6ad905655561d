import tomllib

from support.runs import MIXED

from seriatim.files.run_files.doubts import doubtful_rates


def test_a_percentage_below_one_is_pointed_out():
    data = tomllib.loads((MIXED / "run.toml").read_text())
    assert not list(doubtful_rates(data, "run.toml"))
    data["products"]["rollup"]["gmdb"]["charge"] = 0.95
    data["assumptions"]["revenue_sharing"]["guaranteed"] = 0.25
    data["assets"]["earned_rate"] = 1
    data["model"] = {"settings": {"charge": 0.5}}
    assert list(doubtful_rates(data, "run.toml")) == [
        "run.toml, products.rollup.gmdb.charge: 0.95 means 95% a year. For 0.95%, write 0.0095",
        "run.toml, assumptions.revenue_sharing.guaranteed: 0.25 means 25% a year. For 0.25%, write 0.0025",
        "run.toml, assets.earned_rate: 1 means 100% a year. For 1%, write 0.01",
    ]
