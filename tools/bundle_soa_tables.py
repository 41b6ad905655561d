"""Rebuilds the bundled mortality tables from a folder of XTbML files named t<id>.xml, as mort.soa.org serves them.

python tools/bundle_soa_tables.py FOLDER
"""

import gzip
import json
import sys
from pathlib import Path

from seriatim.files.mortality import BUNDLE, BUNDLE_FORMAT
from seriatim.files.soa_formats import parse_xtbml

tables = {}
for path in sorted(Path(sys.argv[1]).glob("t*.xml"), key=lambda path: int(path.stem[1:])):
    listed = parse_xtbml(path.read_text(encoding="utf-8-sig"), path.name)
    ultimate, select = {}, {}
    for cell in listed.cells:
        if cell.duration is None:
            ultimate[cell.age] = cell.rate
        else:
            select.setdefault(cell.age, []).append(cell.rate)
            assert len(select[cell.age]) == cell.duration, f"{path.name}: select rates must run from duration 1"
    tables[path.stem[1:]] = {"name": listed.name, "is_scale": listed.is_scale, "ultimate": ultimate, "select": select}

bundle = {
    "format": BUNDLE_FORMAT,
    "credit": "Rates published by the Society of Actuaries at mort.soa.org, under its table identities.",
    "tables": tables,
}
content = gzip.compress(json.dumps(bundle, separators=(",", ":")).encode(), mtime=0)
(Path(__file__).parents[1] / "files" / BUNDLE).write_bytes(content)
