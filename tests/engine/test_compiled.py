"""A kernel's cache never outlives an edit to the source, and a cache that fails stops nothing."""

import ast
import errno
import os
import shutil
import subprocess
import sys

from numba.core.caching import IndexDataCacheFile
from support import CHECKOUT

from seriatim.engine.core import compiled, prebuilt

FILES = {
    "__init__.py": "",
    "shares.py": "SHARES = (0.5, 1.0)\n",
    "tables.py": "from .shares import SHARES\n",
    "lines.py": "import enum\nclass Row(enum.IntEnum):\n    CHARGES = 0\n    CLAIMS = enum.auto()\n",
    "month.py": (
        "from . import lines\nfrom .compiled import kernel\nfrom .tables import SHARES\nRow = lines.Row\n"
        "@kernel\ndef claim():\n    return SHARES[1] + 10 * Row.CLAIMS.value\n"
    ),
}
CALL = "from toy.month import claim; print(claim(), sum(claim.stats.cache_hits.values()))"


def test_an_edit_to_an_imported_table_or_enum_recompiles(tmp_path):
    package = tmp_path / "toy"
    package.mkdir()
    for module in (compiled, prebuilt):
        shutil.copy(module.__file__, package)
    for name, text in FILES.items():
        (package / name).write_text(text)

    def claim_and_cache_hits():
        settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_CACHE_LOCATOR_CLASSES": ""}
        return subprocess.check_output([sys.executable, "-Bc", CALL], cwd=tmp_path, env=settings, text=True).split()

    assert claim_and_cache_hits() == ["11.0", "0"]
    assert claim_and_cache_hits() == ["11.0", "1"]
    (package / "shares.py").write_text("SHARES = (0.5, 0.4)\n")
    assert claim_and_cache_hits() == ["10.4", "0"]
    (package / "lines.py").write_text(FILES["lines.py"].replace("    CLAIMS", "    UNUSED = enum.auto()\n    CLAIMS"))
    assert claim_and_cache_hits() == ["20.4", "0"]


def test_the_engine_imports_itself_only_in_ways_that_the_cache_follows():
    hidden = []
    for path in (CHECKOUT / "engine").rglob("*.py"):
        tree = ast.parse(path.read_text())
        # An import for annotations never runs, so no kernel can depend on it.
        tree.body = [node for node in tree.body if not ast.unparse(node).startswith("if TYPE_CHECKING:")]
        for node in ast.walk(tree):
            if isinstance(node, ast.Import | ast.ImportFrom):
                nested = isinstance(node, ast.ImportFrom) and node.level and node not in tree.body
                if nested or "seriatim" in ast.unparse(node):
                    hidden.append(f"{path.relative_to(CHECKOUT)}:{node.lineno}")
    assert hidden == []


def test_a_full_cache_is_no_reason_to_stop(monkeypatch):
    attempts = []

    def full(*arguments):
        attempts.append(arguments)
        raise OSError(errno.ENOSPC, "No space left on device")

    def double(amount):
        return 2 * amount

    monkeypatch.setattr(IndexDataCacheFile, "save", full)
    assert compiled.kernel(double)(21.0) == 42.0
    assert len(attempts) == 1
