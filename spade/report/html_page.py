"""One page that stands alone: a title, what to heed first, and sections."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from spade.report.html_format import escaped

# The browser itself then refuses any script, and anything from a network.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_CSS = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1b1f24; background: white; max-width: 52em; margin: 2em auto;
  padding: 0 1em; overflow-wrap: break-word }
h1 { font-size: 1.7em; margin-bottom: .3em }
h2 { font-size: 1.25em; margin-top: 1.8em; border-bottom: 1px solid #888 }
h3 { font-size: 1em; margin-top: 1.5em }
a { color: #14508c }
nav ol { columns: 2; padding-left: 1.6em }
section { overflow-x: auto }
table { border-collapse: collapse; margin: 1em 0; font-size: .92em; font-variant-numeric: tabular-nums }
caption { text-align: left; font-weight: 600; padding-bottom: .3em; min-width: 24em }
th, td { text-align: left; vertical-align: top; padding: .15em 1.1em .15em 0; border-bottom: 1px solid #ddd }
thead th { border-bottom: 1px solid #555 }
.facts th { font-weight: normal; color: #555 }
.number { white-space: nowrap }
pre { font: 12px/1.4 ui-monospace, monospace; white-space: pre-wrap; overflow-wrap: anywhere; background: #f5f6f7;
  padding: .6em }
.listing { counter-reset: line }
.listing span { display: block; padding-left: 3.6em; text-indent: -3.6em }
.listing span::before { counter-increment: line; content: counter(line); display: inline-block; width: 2.8em;
  margin-right: .8em; text-indent: 0; text-align: right; color: #777 }
.alert { border-left: 4px solid #b45309; background: #fff7e8; padding: .4em .8em; margin: .6em 0 }
.note, summary { color: #555; font-size: .88em }
.equation { font: 1.1em/1.7 serif; padding-left: 2em; text-indent: -2em }
img, svg { display: block; max-width: 100%; height: auto }
.plot, svg { margin: 1em 0 }
.more { margin-left: 3em; max-width: calc(100% - 3em) }
@page { margin: 18mm; @bottom-right { content: counter(page) " / " counter(pages); font: 8pt sans-serif } }
@media print {
  body { font-size: 10pt; max-width: none; margin: 0; padding: 0 }
  section { overflow: visible }
  details { display: none }
  pre { font-size: 8pt }
  th, td { padding-right: .6em }
  td:not(.number) { overflow-wrap: anywhere; min-width: 6em }
  h2, h3, caption { break-after: avoid }
  tr, img, svg, .alert { break-inside: avoid }
  img, svg { max-height: 235mm }
  .plot { max-width: 135mm }
}
"""


@dataclass
class Section:
    title: str
    parts: list[str] = field(default_factory=list)  # HTML
    alerts: list[str] = field(default_factory=list)  # text: its warnings, and what it lacks


def page_html(title: str, sections: Sequence[Section]) -> str:
    numbered = list(enumerate(sections, start=1))
    contents = "".join(f'<li><a href="#s{i}">{escaped(each.title)}</a></li>' for i, each in numbered)
    places: dict[str, list[str]] = {}
    for i, each in numbered:
        for alert in dict.fromkeys(each.alerts):
            places.setdefault(alert, []).append(f'<a href="#s{i}">{escaped(each.title)}</a>')
    alerts = [f'<p class="alert">{", ".join(links)}: {escaped(alert)}</p>' for alert, links in places.items()]
    lines = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escaped(title)}</title><style>{_CSS}</style></head><body>",
        f"<h1>{escaped(title)}</h1><nav><ol>{contents}</ol></nav>",
        "<h2>Warnings</h2>",
        *(alerts or ["<p>None.</p>"]),
    ]
    for i, each in numbered:
        lines.append(f'<section id="s{i}"><h2>{i}. {escaped(each.title)}</h2>')
        lines += [f'<p class="alert">{escaped(alert)}</p>' for alert in dict.fromkeys(each.alerts)]
        lines += [*each.parts, "</section>"]
    # In ASCII, it is right whatever the encoding of the stream that it goes to.
    return "\n".join([*lines, "</body></html>\n"]).encode("ascii", "xmlcharrefreplace").decode()
