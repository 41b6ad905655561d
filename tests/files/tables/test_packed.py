import gzip
import hashlib
import io
import lzma
import tarfile
import zipfile
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest
from support.tables import CLEAN, COLUMNS, VALUES, read, refusal

from seriatim import tasks
from seriatim.engine.core.errors import InputError
from seriatim.files import storage
from seriatim.files.faults import Faults
from seriatim.files.mortality import load_table
from seriatim.files.tables import TableSource, as_folder, limits, plain_name, read_table


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, inside in files.items():
            archive.writestr(name, inside)
    return content.getvalue()


def as_macos_zips(content):
    return zipped({"sent/": b"", "sent/table": content, "__MACOSX/sent/._table": b"\0", "sent/.DS_Store": b"\0"})


def workbook():
    book = openpyxl.Workbook()
    for row in [list(VALUES), *zip(*VALUES.values(), strict=True)]:
        book.active.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def parquet():
    pyarrow.parquet.write_table(pa.table(VALUES), content := io.BytesIO())
    return content.getvalue()


def tarred():
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("t.csv"))
    return content.getvalue()


PACKERS = (gzip.compress, as_macos_zips)


def test_every_format_is_read_packed_and_hashed_as_stored(anywhere):
    for content in (CLEAN.encode(), CLEAN.encode("utf-16"), workbook(), parquet()):
        for pack in PACKERS:
            storage.write_bytes(location := f"{anywhere}/table", stored := pack(content))
            sheet = read_table(TableSource(path=location), COLUMNS, faults := Faults())
            assert (sheet.table.to_pydict(), faults.problems, faults.warnings) == (VALUES, [], [])
            assert sheet.sha256 == hashlib.sha256(stored).hexdigest()


def test_a_packed_table_longer_than_one_read_keeps_every_row(tmp_path):
    rows = "".join(f"{number},2020-01-02,M,{number},0.01\n" for number in range(150_000))
    sheet = read(tmp_path, gzip.compress((CLEAN.partition("\n")[0] + "\n" + rows).encode(), 1))
    assert sheet.numbers("value").sum() == 149_999 * 150_000 / 2


@pytest.mark.parametrize("pack", PACKERS)
@pytest.mark.parametrize(
    "table",
    [
        "age,q\n60,0.01\n61,0.02\n",
        "Table Name:,Mine\nRow\\Column,1\n60,0.01\n61,0.02\n",
        '<XTbML><Table><Values><Axis><Y t="60">0.01</Y><Y t="61">0.02</Y></Axis></Values></Table></XTbML>',
    ],
)
def test_mortality_tables_are_read_packed(tmp_path, pack, table):
    (path := tmp_path / "table").write_bytes(stored := pack(table.encode()))
    assert load_table(str(path), hashes := {}).ultimate.tolist() == [0.01, 0.02]
    assert hashes == {str(path): hashlib.sha256(stored).hexdigest()}


def test_scenarios_in_a_zip_are_checked(tmp_path):
    months = "".join(f"1,{month},{1.01 if month else 1}\n" for month in range(13))
    (tmp_path / "scenarios.zip").write_bytes(zipped({"set.csv": "scenario,month,US\n" + months}))
    (tmp_path / "inforce.gz").write_bytes(
        gzip.compress(b"contract_id,product,issue_date,issue_age,sex,fund_eq\n1,p,2025-12-31,60,M,50000\n")
    )
    (tmp_path / "run.toml").write_text(
        'format = 1\nvaluation_date = 2025-12-31\ninforce = "inforce.gz"\nscenarios = "scenarios.zip"\n'
        "projection.years = 1\nfunds.eq.mix.US = 1\nproducts.p.maturity_age = 90\n"
        "assumptions = { mortality = 0.0, lapse = 0.0 }\nassets.earned_rate = 0.04\n[ag43]\n"
    )
    checked = tasks.check(tmp_path / "run.toml")
    assert (checked["contracts"], checked["scenarios"]) == (1, 1)


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        (zipped({"a.csv": CLEAN, "b.csv": CLEAN}), 'is a zip of 2 files ("a.csv", "b.csv"). Unpack it'),
        (zipped({}), "is a zip with no file in it"),
        (zipped({"a.csv": CLEAN})[:-30], "is damaged or incomplete"),
        (gzip.compress(CLEAN.encode())[:-12], "is damaged or incomplete"),
        (gzip.compress(CLEAN.encode())[:-8] + bytes(8), "is damaged or incomplete"),
        (gzip.compress(gzip.compress(CLEAN.encode())), "is packed twice"),
        (lzma.compress(CLEAN.encode()), "is compressed, but not with zip or gzip"),
        (tarred(), "is a tar archive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_unpacked_is_refused_for_the_right_reason(tmp_path, content, problem):
    assert refusal(tmp_path, content).startswith(f"t.csv: {problem}")


def test_a_zip_of_several_files_serves_as_a_folder_and_writes_nowhere_else(anywhere):
    storage.write_bytes(location := f"{anywhere}/set.zip", zipped({"set/US.csv": "1", "../UST_1y.csv": "2"}))
    with as_folder(location) as folder:
        assert {path.name: path.read_text() for path in Path(folder).iterdir()} == {"US.csv": "1", "UST_1y.csv": "2"}
        assert [path.name for path in Path(folder).parent.iterdir()] == ["set.zip"]
    assert not Path(folder).exists()
    storage.write_bytes(location, zipped({"US.csv": "1"}))
    with as_folder(location) as same, as_folder(anywhere) as real_folder:
        assert (same, real_folder) == (location, anywhere)
    assert [*map(plain_name, ("US.csv.GZ", "US.csv.zip", "US.csv"))] == ["US.csv"] * 3


def test_a_zipped_folder_is_refused_if_its_names_repeat_or_it_is_too_large(tmp_path, monkeypatch):
    (path := tmp_path / "set.zip").write_bytes(zipped({"up/US.csv": "1", "down/US.csv": "2"}))
    with pytest.raises(InputError, match='holds two files named "US'), as_folder(str(path)):
        pass
    monkeypatch.setattr(limits, "FOLDER_BYTES", 1)
    with pytest.raises(InputError, match="unpacks to more than"), as_folder(str(path)):
        pass
