"""The package as users get it: outside the checkout, from a wheel and from a git URL."""

import json
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from support import CHECKOUT

FOLDERS = ("engine", "cluster", "files", "tasks", "cli")


def files_under(root):
    paths = (path for name in FOLDERS for path in (root / name).rglob("*"))
    return {path.relative_to(root) for path in paths if path.is_file() and "__pycache__" not in path.parts}


def call(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return done.stdout


def wheel_of(source):
    call(sys.executable, "-m", "build", "--wheel", cwd=source)
    return next(source.glob("dist/*.whl"))


def git_url_of(source):
    call("git", "init", "-q", cwd=source)
    call("git", "add", ".", cwd=source)
    call("git", "-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-qm", "test", cwd=source)
    return f"git+file://{source}"


@pytest.mark.cluster
@pytest.mark.parametrize(("package", "example"), [(wheel_of, "va"), (git_url_of, "life")])
def test_demo_runs_when_installed(package, example, tmp_path):
    source, home = tmp_path / "source", tmp_path / "venv"
    for name in FOLDERS:
        shutil.copytree(CHECKOUT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(CHECKOUT / name, source)
    venv.create(home, symlinks=True)
    python = home / "bin" / "python"
    call(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", package(source), cwd=tmp_path)
    shutil.rmtree(source)
    # The libraries are borrowed. Python does not follow the borrowed folder's own link to the checkout.
    site = Path(sysconfig.get_path("purelib", vars={"base": home}))
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))

    assert call(python, "-c", "import seriatim.engine as e; print(e.__file__)", cwd=tmp_path).startswith(str(site))
    assert files_under(site / "seriatim") == files_under(CHECKOUT)
    assert not [name for name in FOLDERS if (site / name).exists()]
    summary = json.loads(call(home / "bin" / "seriatim", "demo", "--example", example, "--json", cwd=tmp_path))
    assert summary["warnings"] == []
    reserve = summary["life"]["reported_reserve"] if example == "life" else summary["ag43"]["aggregate_reserve"]
    assert reserve > 1.02 * summary["cash_surrender_value"]
    assert (tmp_path / "seriatim-demo" / example / "report.html").exists()
