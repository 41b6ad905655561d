"""The command line, called in this process."""

import sys
from dataclasses import dataclass

import pytest

from seriatim.cli.main import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def seriatim(monkeypatch, capsys, no_cluster):
    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["seriatim", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return Outcome(stopped.value.code, *capsys.readouterr())

    return call
