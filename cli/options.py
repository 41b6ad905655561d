"""Arguments and flags that several commands take."""

from typing import Annotated

from typer import Argument, Option

RunFile = Annotated[str, Argument(metavar="RUN", help="The run file, local or s3://.")]
Out = Annotated[str, Option(metavar="DIR", help="The results folder, local or s3://.")]
Example = Annotated[str, Option(metavar="va|life", help="Variable annuities or life insurance.")]
Json = Annotated[bool, Option("--json", help="Put the result, and nothing else, on standard output.")]
Workers = Annotated[int | None, Option(metavar="N", help="The most workers to use.")]
Address = Annotated[str | None, Option(metavar="ADDR", help="An existing Ray cluster. By default Ray starts here.")]
Deadline = Annotated[
    str | None, Option(metavar="WHEN", help="Size the pool to finish by then: 45m, 17:30 or 2026-01-15T08:00.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the finished results of other inputs.")]
