"""The speed of a bare C loop on this machine, which the other rates are divided by."""

import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

_FLAGS = ("-O3", "-ffinite-math-only", "-fno-signed-zeros", "-fno-trapping-math")


def rates(others: Sequence[Path] = (), processor: str = "native") -> dict[str, float]:
    """By source file, the best of three runs. Each program prints its rate first."""
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        for source in (Path(__file__).with_suffix(".c"), *others):
            program = Path(folder, source.stem)
            subprocess.run(["cc", *_FLAGS, f"-march={processor}", source, "-o", program], check=True)
            found[source.name] = max(float(subprocess.check_output([program]).split()[0]) for _ in range(3))
    return found
