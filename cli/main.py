"""The `seriatim` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import os
import sys
from typing import Annotated

import typer

from ..engine.core.errors import InputError
from ..files.words import printable
from . import audit, grid, importing, scenarios, status, valuing

app = typer.Typer(
    help="US statutory reserves and capital, contract by contract, on Ray.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (*valuing.COMMANDS, *grid.COMMANDS, *audit.COMMANDS, status.status, status.clear):
    app.command()(command)
app.add_typer(importing.app, name="import")
app.add_typer(scenarios.app, name="scenarios")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"seriatim {version('seriatim')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


def main() -> None:
    """Exit status: 0 done, 2 bad input, 1 any other failure."""
    from ..cluster.errors import ClusterError

    # Parallel work belongs to the workers; idle BLAS threads only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app()
    except (InputError, ClusterError, OSError) as error:
        print("\n".join(map(printable, str(error).split("\n"))), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
