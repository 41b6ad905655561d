"""`seriatim import`: in-force files in other layouts."""

import shlex
import textwrap
from dataclasses import asdict
from typing import Annotated, Literal

import typer

from .. import tasks
from .options import Json
from .terminal import show_json

app = typer.Typer(help="Turn an in-force file in another layout into a run.", no_args_is_help=True)


@app.command("gan-valdez")
def gan_valdez(
    file: Annotated[str, typer.Argument(help="The in-force file.")],
    fund_map: Annotated[str, typer.Option(metavar="FILE", help="Each fund's shares of the five indices.")],
    out: Annotated[str, typer.Option(metavar="DIR", help="The folder for run.toml and inforce.csv.")],
    date_order: Annotated[
        Literal["dmy", "mdy"] | None, typer.Option(help="Whether 01/02/2014 is day first or month first.")
    ] = None,
    json: Json = False,
) -> None:
    """Import the synthetic variable annuities of Gan and Valdez."""
    imported = tasks.import_gan_valdez(file, fund_map, out, date_order)
    if json:
        return show_json(asdict(imported))
    typer.echo(f"Contracts      {imported.contracts:,}")
    typer.echo(f"Account value  {imported.account_value:,.2f}")
    typer.echo(f"Products       {', '.join(imported.products)}")
    for heading, notes in (("Not in the layout, so assumed", imported.not_given), ("In this file", imported.notes)):
        if notes:
            typer.echo(f"\n{heading}:")
        for note in notes:
            typer.echo(textwrap.fill(note, 100, initial_indent="  - ", subsequent_indent="    "))
    typer.echo(f"\nReview the run file, then: seriatim run {shlex.quote(imported.run)} --out results")
