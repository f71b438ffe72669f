"""What went into a report: the values, the files, and their hashes."""

from __future__ import annotations

import hashlib
import platform
import re
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING

from spade.formats import unpacked
from spade.model.expressions import Expression
from spade.report.document import Block, Cell, Facts, Heading, Paragraph, Style, Table, Verbatim
from spade.report.html_format import blocks_html, listing_html
from spade.tables.encodings import source_of

if TYPE_CHECKING:
    from spade.api.model import Bindings, Model

_MOST_LINES = {".spade": 2000, ".xml": 2000, ".dft": 2000, ".csv": 200}
_MOST_VARIABLES = 500
_COMMENT = re.compile(r'(?:[^"#]|"[^"]*")*#+(.*)')


def values(model: Model, bind: Bindings, runs: range) -> list[Block]:
    """Each variable in each run, beside the comment on the line that binds it."""
    from spade.binding.setting import Setting, in_setting

    blocks: list[Block] = []
    for run in runs:
        request = model._request(bind, run)
        written = request.program.runs[run].bindings
        rows: list[list[Cell]] = []
        for name, value in in_setting(request, Setting.bindings).items():
            origin = ["", "given for this report, in place of the file's value", ""]
            if name not in request.overrides:
                origin = _origin(written[name], model._program.format) if name in written else ["", "", ""]
            rows.append([name, value, *origin])
        title = f"Run {run + 1}" * (model.run_count > 1)
        blocks += [Table(["variable", "value", "as written", "comment", "line"], rows[:_MOST_VARIABLES], title)] * bool(
            rows
        )
        blocks += [Paragraph(f"And {len(rows) - _MOST_VARIABLES:,} more variables.")] * (len(rows) > _MOST_VARIABLES)
    return blocks


def _origin(expression: Expression, format: str) -> list[str]:
    place = expression.place
    if place is None or not place.source.quotable:
        return [expression.text, "", ""]
    comment = _COMMENT.match(place.line_text) if format == "spade" else None
    return [expression.text, comment[1].strip() if comment else "", f"{Path(place.source.name).name}:{place.line}"]


def listings(model: Model, style: Style) -> list[str]:
    """The files as they were read, with their comments."""
    parts = []
    for name, data in _files(model).items():
        is_main = name == model._program.source.name
        most = 2000 if is_main else _MOST_LINES.get(Path(name).suffix.lower(), 0)
        parts.append(blocks_html([Heading(name)], style))
        if is_main and data.startswith(b"PK") and model._program.as_spade:  # a workbook
            parts.append(blocks_html([Paragraph("Its table, in the model language:")], style))
            data = model._program.as_spade().encode()
        lines = source_of(unpacked(data, name), name).text.removesuffix("\n").split("\n") if most else []
        parts += [listing_html(lines[:most])] * bool(lines)
        if not lines or len(lines) > most:
            words = f"{len(lines) - most:,} more lines are" if lines else "This file is"
            parts.append(blocks_html([Paragraph(f"{words} not shown; the hash covers the whole file.")], style))
    return parts


def provenance(model: Model, commands: list[str]) -> list[Block]:
    versions = [("SPADE", _version("spade-dag")), ("Python", platform.python_version())]
    versions += [(name, _version(name)) for name in ("python-flint", "numpy", "scipy")]
    hashes = "\n".join(f"{hashlib.sha256(data).hexdigest()}  {name}" for name, data in _files(model).items())
    blocks: list[Block] = [Facts(versions), Paragraph("The SHA-256 of each input, as it was read:"), Verbatim(hashes)]
    if model._program.source.name not in model._files:
        blocks.append(Paragraph("The model was not read from a file, so its hash is that of the text on this page."))
    return [*blocks, Paragraph("These commands give the same results:"), Verbatim("\n".join(commands))]


def _files(model: Model) -> dict[str, bytes]:
    source = model._program.source
    return {source.name: source.text.encode(errors="replace"), **model._files}


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown: not installed as a package"
