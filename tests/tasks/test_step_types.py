"""The type checker finds a step with the wrong arguments, and results that are taken in the wrong order."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

from seriatim.tasks.steps import work

USES = """
from .jobs import Job, together
from .work import Derived, Node, Work

def step(first: int, second: int, third: int = 0) -> dict[str, int]:
    return {}

def uses(node: Node, number: Job[int], text: Job[str]) -> Job[tuple[int, str]]:
    Work(step, node, 2, kind="", label="", cost=1)
    Derived(step, node, 2, 3)
    Work(step, node, kind="", label="", cost=1)  # wrong
    Work(step, node, 2, 3, 4, kind="", label="", cost=1)  # wrong
    Work(step, node, 2, kind="", cost=1)  # wrong
    Derived(step, node)  # wrong
    Derived(step, node, 2, 3, 4)  # wrong
    numbers = yield from together(number for _ in range(3))
    numbers[0].upper()  # wrong
    if numbers:
        return (yield from together(text, number))  # wrong
    return (yield from together(number, text))
"""


def test_mypy_finds_each_fault_and_no_other(tmp_path):
    # A copy of these two modules alone, as following their imports would check the whole product.
    folder = tmp_path / "package" / "tasks" / "steps"
    folder.mkdir(parents=True)
    for name in ("work.py", "jobs.py"):
        shutil.copy(Path(work.__file__).with_name(name), folder)
    (folder / "uses.py").write_text(USES)
    flags = ["--strict", "--ignore-missing-imports", "--explicit-package-bases", "package/tasks/steps/uses.py"]
    printed = subprocess.run(
        [sys.executable, "-m", "mypy", *flags], cwd=tmp_path, capture_output=True, text=True
    ).stdout
    wrong = {number for number, line in enumerate(USES.splitlines(), 1) if line.endswith("# wrong")}
    assert set(map(int, re.findall(r"uses\.py:(\d+): error", printed))) == wrong, printed
