import itertools

import numpy as np
import pytest

from seriatim.engine.bases.alternative.factors import SHAPE, key_of, nodes_of
from seriatim.engine.core.errors import InputError
from seriatim.files.factor_file import read_factors
from seriatim.files.faults import Faults
from seriatim.files.tables import TableSource

ROW = "12043121,0.14634,0.04815,0.834207,0.078812\r\n"


def read(tmp_path, text):
    (path := tmp_path / "factors.csv").write_text(text, newline="")
    faults, hashes = Faults(), {}
    factors = read_factors(TableSource(path=str(path)), faults, hashes)
    faults.raise_any()
    assert list(hashes) == [str(path)]
    return factors.values


def test_a_key_reads_as_the_report_reads_it(tmp_path):
    # A 5% roll-up, pro rata, diversified, age 60, duration 3.5, 75%, at the base charge.
    values = read(tmp_path, ROW).reshape(*SHAPE, 4)
    assert values[2, 0, 4, 3, 1, 2, 1].tolist() == [0.14634, 0.04815, 0.834207, 0.078812]
    assert np.isfinite(values).sum() == 4


@pytest.mark.parametrize("delimiter", ",;\t")
def test_excels_line_that_names_the_delimiter_is_passed_over(tmp_path, delimiter):
    declared = read(tmp_path, f"sep={delimiter}\r\n" + ROW.replace(",", delimiter))
    np.testing.assert_array_equal(declared, read(tmp_path, ROW))
    with pytest.raises(InputError, match="is empty"):
        read(tmp_path, f"sep={delimiter}\r\n")


def test_the_grid_has_80640_keys():
    keys = np.array([int("1" + "".join(digits)) for digits in itertools.product(*("01234567"[:n] for n in SHAPE))])
    assert nodes_of(keys).tolist() == list(range(80_640))
    assert key_of(80_639) == 15177462


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (ROW, "row 2, column 1: node 12043121 is also in row 1"),
        ("12043123,0.1,0.04,0.8,0.07\n", "row 2, column 1: 12043123 is not a key"),
        ("2043122,0.1,0.04,0.8,0.07\n", "2043122 is not a key"),
        ("12043122,14.6,0.04,0.8,0.07\n", "row 2, column 2"),
        ("12043122,0.1,,0.8,0.07\n", "row 2, column 3: is empty"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, ROW + row)


def test_a_sixth_column_is_refused(tmp_path):
    with pytest.raises(InputError, match="more than five columns"):
        read(tmp_path, ROW.replace("\r", ",0.3\r"))
