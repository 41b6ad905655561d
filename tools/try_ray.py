"""Runs the cluster tests on another version of Ray:  python tools/try_ray.py 2.60.1 [pytest's arguments]

That Ray goes into a throwaway environment that borrows this one's libraries. The tests have no network but loopback,
as a new Ray may reach for more. A version that `TESTED_RAYS` in cluster/local.py lacks is tried through its public
calls only; add it there to try its internals, and keep it there if all passes.
"""

import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path

from seriatim.cluster.local import TESTED_RAYS

CHECKOUT = Path(__file__).parents[1]
NAMESPACES = ["unshare", "-r", "-n", "-p", "-f", "--mount-proc", "--kill-child"]
ISOLATED = [*NAMESPACES, "sh", "-c", 'ip link set lo up && "$@"', "sh"]


def try_ray(version: str, pytest_arguments: list[str]) -> int:
    tests = "tests/cluster" if version.rpartition(".")[0] in TESTED_RAYS else "tests/cluster/test_ray_versions.py"
    with tempfile.TemporaryDirectory() as home:
        venv.create(home, symlinks=True)
        python = f"{home}/bin/python"
        install = ["install", "--quiet", "--no-deps", "--no-compile", f"ray=={version}"]
        subprocess.run([sys.executable, "-m", "pip", "--python", python, *install], check=True)
        libraries = Path(sysconfig.get_path("purelib", vars={"base": home}), "libraries.pth")
        libraries.write_text(f"import site; site.addsitedir({sysconfig.get_path('purelib')!r})")
        subprocess.run([python, "-c", f"import ray; assert ray.__version__ == {version!r}"], check=True)
        return subprocess.run([*ISOLATED, python, "-m", "pytest", tests, *pytest_arguments], cwd=CHECKOUT).returncode


if __name__ == "__main__":
    sys.exit(try_ray(sys.argv[1], sys.argv[2:]))
