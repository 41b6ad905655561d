import datetime
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest

from seriatim.tasks.steps.fingerprint import fingerprint


def column(values, kind=None):
    return pa.table({"a": pa.array(values, kind)})


def test_values_that_differ_have_different_fingerprints():
    values = [
        *(None, 0, 0.0, -0.0, False, "0", b"0", "", [], {}, [[]], [[], []], ["a", "b"], ["a;b"], {"a": "b"}),
        *(np.zeros(2), np.zeros((1, 2)), np.zeros(2, np.int64), datetime.date(2025, 12, 31), "2025-12-31"),
        *(column(texts, pa.string()) for texts in (["ab", "c"], ["a", "bc"], ["", None], [None, ""], ["", ""], [])),
        *(column([2**60 + last, None]) for last in (0, 1)),
        *(column([value], pa.float64()) for value in (None, float("nan"))),
        *(column([[0.0] * 2000 + [last] + [0.0] * 2000]) for last in (1.0, 1.0 + 1e-15)),
        *(column(pa.array(texts).dictionary_encode()) for texts in (["x", "y"], ["x", "z"])),
        pa.table([[1], [2]], names=["a", "a"]),
        pa.table([[3], [2]], names=["a", "a"]),
    ]
    assert len({fingerprint(value) for value in values}) == len(values)


def test_a_table_is_known_by_its_content_whatever_its_chunks_and_offsets():
    day = datetime.date(2025, 12, 31)
    table = pa.table({"id": ["é", None, "", "dd"], "n": [1, 2, None, 4], "on": [True] * 4, "day": [day, None] * 2})
    pieces = pa.concat_tables([table.slice(1, 1), table.slice(2)])
    assert fingerprint(table.slice(1)) == fingerprint(pieces) == fingerprint(table.take([1, 2, 3]))


def test_another_process_gets_the_same_fingerprint():
    script = "from seriatim.tasks.steps.fingerprint import *; print(fingerprint({'a': [np.ones(2), fingerprint]}))"
    printed = subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, text=True, check=True).stdout
    assert printed.strip() == fingerprint({"a": [np.ones(2), fingerprint]})


@pytest.mark.parametrize("value", [object(), {1, 2}, lambda: 1])
def test_what_cannot_be_hashed_whole_is_refused(value):
    with pytest.raises(TypeError):
        fingerprint(value)
