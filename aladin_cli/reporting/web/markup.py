"""HTML as a tree of elements. A string is always text in it, so no name can become markup."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from xml.etree.ElementTree import Element

from aladin_cli.reporting.text import counted, printable

MOST_ROWS = 500
"""The most rows of a table: browsers grow slow beyond it, and the CSV report has all."""
_MOST_OPEN_ROWS = 12


def element(tag: str, *content: Element | str, **attributes: object) -> Element:
    """An HTML element. `class_` gives the attribute class, and `aria_label` gives aria-label."""
    node = Element(tag)
    for name, value in attributes.items():
        node.set(name.rstrip("_").replace("_", "-"), printable(str(value)))
    for part in content:
        if not isinstance(part, str):
            node.append(part)
        elif len(node):
            node[-1].tail = (node[-1].tail or "") + printable(part)
        else:
            node.text = (node.text or "") + printable(part)
    return node


def note(text: str) -> Element:
    return element("p", text, class_="note")


def folded(summary: str, *content: Element) -> Element:
    return element("details", element("summary", summary), *content)


def table(header: Sequence[str], rows: Iterable[Sequence[str]], alignment: str = "<") -> Element:
    """An HTML table. `alignment` has a "<" for each column of text; later ones hold numbers."""
    sides = alignment.ljust(len(header), ">")

    def line(tag: str, cells: Sequence[str]) -> Element:
        styles = ({"class_": "text"} if side == "<" else {} for side in sides)
        return element("tr", *(element(tag, c, **s) for c, s in zip(cells, styles, strict=False)))

    body = element("tbody", *(line("td", row) for row in rows))
    whole = element("table", element("thead", line("th", header)), body)
    return element("div", whole, class_="scrolls")


def listing(
    title: str,
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    count: int,
    alignment: str = "<",
) -> Element:
    """A table of `count` rows under a title, which starts folded if it is long."""
    size = (
        f"the first {MOST_ROWS} of {count:,} rows" if count > MOST_ROWS else counted(count, "row")
    )
    details = folded(f"{title} ({size})", table(header, islice(rows, MOST_ROWS), alignment))
    if count <= _MOST_OPEN_ROWS:
        details.set("open", "")
    return details


def explained(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Element:
    """A table whose rows are a term, its meaning and its figures."""
    rows = list(rows)
    whole = table(header, ([term, *figures] for term, _, *figures in rows))
    for cell, (_, meaning, *_) in zip(whole.iterfind(".//tbody/tr/td[1]"), rows, strict=True):
        cell.append(element("small", meaning))
    return whole


def glossary(meanings: Mapping[str, str]) -> Element:
    pairs = ((element("dt", term), element("dd", meaning)) for term, meaning in meanings.items())
    return element("dl", *(part for pair in pairs for part in pair))
