import numpy as np
import pyarrow as pa
import pytest

from seriatim.files.stored.pieces import Damaged, decode, encode

ARRAYS = {
    "ledger": np.asfortranarray(np.arange(12.0).reshape(3, 4)),
    "odd": np.array([np.nan, -0.0, np.inf, 5e-324]),
    "strided": np.arange(10, dtype=np.int32)[::3],
    "flags": np.array([[True], [False]]),
    "number": np.array(7.5),
    "empty": np.zeros((0, 64)),
    "names": np.array(["US", "UST_10y"]),
    "dates": np.array(["2025-12-31"], "datetime64[D]"),
}


def test_arrays_come_back_to_the_bit_and_in_order():
    back = decode("key", encode("key", ARRAYS))
    assert list(back) == list(ARRAYS)
    for name, array in ARRAYS.items():
        assert (back[name].dtype, back[name].shape, back[name].tobytes()) == (array.dtype, array.shape, array.tobytes())
        assert back[name].flags.writeable
    assert decode("key", encode("key", {})) == {}


def test_a_table_comes_back_and_any_arrow_reader_opens_it():
    table = pa.table({"id": ["a", None, "c"], "amount": [1.0, 2.0, 3.0]}).slice(1)
    content = encode("key", table)
    assert decode("key", content) == table == pa.ipc.open_stream(content).read_all()


def test_every_cut_and_every_changed_byte_is_found():
    content = encode("key", {"line": np.arange(3.0)})
    cuts = [content[:length] for length in range(len(content))]
    changes = [content[:at] + bytes([content[at] ^ 2]) + content[at + 1 :] for at in range(len(content))]
    for damaged in [*cuts, *changes, content + b"\0", encode("another key", {"line": np.arange(3.0)})]:
        with pytest.raises(Damaged):
            decode("key", damaged)


@pytest.mark.parametrize("piece", [{"objects": np.array([{}])}, [1.0]])
def test_what_would_need_a_pickle_is_refused(piece):
    with pytest.raises(TypeError):
        encode("key", piece)
