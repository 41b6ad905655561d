"""Whether each product's mortality table lasts as long as its contracts."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...engine.annuity.block import Block
from ...engine.annuity.lives import age_in
from ...engine.core.tables import slices
from ...files.faults import Faults
from ...files.mortality_checks import warn_outlived


def warn_short_tables(blocks: Iterable[Block], contracts: pa.Table, faults: Faults) -> None:
    for block in blocks:
        for name, decrements in block.decrements.items():
            mortality = decrements.mortality
            if mortality.male.ends_early or mortality.female.ends_early:
                for batch in slices(contracts.filter(pc.equal(contracts["product"], name))):
                    terms = block.join(batch).terms
                    last_month = terms.months_elapsed + np.minimum(terms.months_left, block.months)
                    warn_outlived(mortality, terms.life.female, age_in(terms.life, last_month), faults)
