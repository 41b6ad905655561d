"""The two forms in which the Society of Actuaries publishes a table: XTbML and its CSV export."""

import csv
import io
import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from ..engine.core.errors import InputError
from .mortality_rates import Cell, ListedRates

EXPORT_HEADING = re.compile(r'^"?\s*Row\\Column\s*"?([,;\t|])', re.IGNORECASE | re.MULTILINE)


class _Listing:
    """Gathers a file's rates, and its faults, as they are met."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.cells: list[Cell] = []
        self.problems: list[str] = []

    def begin_table(self, axes: list[str], scaling: str) -> None:
        names = [axis.strip().lower() for axis in axes]
        if names[1:] not in ([], ["duration"]) or not all("age" in name for name in names[:1]):
            raise InputError(
                f"{self.file}: the rates are by {' and '.join(axes)}. "
                "Only tables by age, or by issue age and duration, can be used"
            )
        if scaling.strip().strip("0.,"):
            raise InputError(
                f"{self.file}: the scaling factor is {scaling.strip()}. Give the rates as decimals, with a factor of 0"
            )

    def add(self, age: str, duration: str | None, rate: str, place: str) -> None:
        try:
            if rate.strip():
                self.cells.append(Cell(int(age), None if duration is None else int(duration), float(rate), place))
        except ValueError:
            written = ", ".join(repr(text[:20]) for text in (age, duration, rate) if text is not None)
            self.problems.append(f"{self.file}, {place}: {written} should be a whole age and a decimal rate")

    def finish(self, name: str, content_type: str) -> ListedRates:
        kind = content_type.strip().lower()
        if re.search(r"lapse|termination|claim|selection factor|recovery|remarriage", kind):
            self.problems.append(f'{self.file}: the content type is "{content_type.strip()}", which is not mortality')
        if self.problems:
            raise InputError(*self.problems[:10])
        is_scale = "scale" in kind or "improvement" in kind
        return ListedRates(self.file, " ".join(name.split()) or self.file, self.cells, is_scale if kind else None)


def parse_xtbml(text: str, file: str) -> ListedRates:
    try:
        root: Element = ElementTree.fromstring(text.lstrip())
    except DefusedXmlException:
        raise InputError(f"{file}: XML that declares entities is not read. Remove its DOCTYPE") from None
    except ParseError as error:
        raise InputError(f"{file}: the XML is damaged ({error}). Download the table again") from None
    if root.tag.rpartition("}")[2] != "XTbML":
        raise InputError(f"{file}: this XML is not XTbML. Use the XML download of mort.soa.org, or a table of age,q")
    listing = _Listing(file)
    for number, table in enumerate(root.iterfind("{*}Table"), 1):
        axes = [axis.findtext("{*}AxisName") or axis.get("id", "") for axis in table.iterfind(".//{*}AxisDef")]
        listing.begin_table(axes, table.findtext(".//{*}ScalingFactor", ""))
        for axis in table.iterfind("{*}Values/{*}Axis"):
            for value in axis.iterfind(".//{*}Y"):
                age, duration = (axis.get("t", ""), value.get("t", "")) if axes[1:] else (value.get("t", ""), None)
                listing.add(age, duration, value.text or "", f"table {number}")
    return listing.finish(root.findtext(".//{*}TableName", ""), root.findtext(".//{*}ContentType", ""))


def parse_export(rows: list[list[str]], file: str) -> ListedRates:
    """Read lines of `label:,value`, then for each table a `Row\\Column` heading and a row for each age."""
    listing = _Listing(file)
    labels: dict[str, list[str]] = {}
    durations: list[str | None] = []
    for number, row in enumerate(rows, 1):
        first, *rest = [cell.strip() for cell in row] or [""]
        while rest and not rest[-1]:
            rest.pop()
        label = first.lower().rpartition("->")[2].rstrip(": #")
        if label == "row\\column":
            axes = labels.pop("axisname", [])
            listing.begin_table(axes, "".join(labels.pop("scaling factor", [])))
            durations = list(rest) if axes[1:] or rest[1:] else [None]
        elif label == "table":
            durations = []
        elif not durations:
            labels[label] = rest
        elif len(rest) > len(durations):
            listing.problems.append(f"{file}, row {number}: there are more cells than the Row\\Column heading has")
        else:
            for duration, rate in zip(durations, rest, strict=False):
                listing.add(first, duration, rate.replace(",", "."), f"row {number}")
    return listing.finish(" ".join(labels.get("table name", [])), " ".join(labels.get("content type", [])))


def export_rows(text: str, file: str) -> list[list[str]] | None:
    """Return the cells of a CSV export, or None when the text is something else."""
    text = re.sub(r"\r+\n?", "\n", text)
    if not (heading := EXPORT_HEADING.search(text)):
        return None
    try:
        return list(csv.reader(io.StringIO(text), delimiter=heading[1], skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"{file}: the export is damaged ({error}). Download the table again") from None
