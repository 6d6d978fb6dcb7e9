"""The coupling graph: the subproblems on a circle in their declared order, and their links."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from xml.etree.ElementTree import Element

from pydantic import BaseModel, NonNegativeInt, PositiveInt, ValidationError

from aladin_cli.core.result import Result
from aladin_cli.reporting.text import counted
from aladin_cli.reporting.web.markup import element, explained, listing, note

# Lengths are in the units of the drawing, whose letters are 14 high.
_RADIUS, _LETTER_WIDTH, _GAP, _MARGIN = 130, 8.5, 18, 24
_MOST_LABELS = 16
"""The most names, or counts of rows, that fit around the circle without touching."""
_LONGEST_LABEL = 16
_MOST_LISTED_NAMES = 8


class _Link(BaseModel):
    joins: list[NonNegativeInt]
    rows: PositiveInt


class _Graph(BaseModel):
    subproblems_per_row: tuple[int, int]
    rows_per_subproblem: tuple[int, int]
    names: list[str] = []
    links: list[_Link] = []


def coupling_section(results: Sequence[Result]) -> list[Element]:
    """The graph of the result with the most subproblems, as `central` leaves a model unsplit."""
    graphs = list(filter(None, map(_graph_of, results)))
    if not graphs:
        if any(result.problem.get("coupling_rows") for result in results):
            return [note("These results do not hold the graph. Solve again to see it.")]
        return [note("No coupling rows were solved for.")]
    graph = max(graphs, key=lambda graph: len(graph.names))
    spreads = [
        ("Subproblems per row", "how many one coupling row joins", graph.subproblems_per_row),
        ("Rows per subproblem", "how many one subproblem is part of", graph.rows_per_subproblem),
    ]
    rows = ((term, meaning, f"{low:,}", f"{high:,}") for term, meaning, (low, high) in spreads)
    summary = explained(("", "fewest", "most"), rows)
    if not graph.names:
        return [note("The graph is too large to draw."), summary]
    legend = (
        "A dot is a subproblem. A line stands for the coupling rows that two share, a square for "
        "rows that join more, and a number counts the rows."
    )
    links = ((_listed(graph, link), f"{link.rows:,}") for link in graph.links)
    listed = listing("Links", ("subproblems", "coupling rows"), links, len(graph.links))
    return [note(legend), _drawing(graph), summary, listed]


def _graph_of(result: Result) -> _Graph | None:
    """A result's coupling graph; None if its file has none, or a damaged one."""
    try:
        graph = _Graph.model_validate(result.problem.get("graph"))
    except ValidationError:
        return None
    whole = all(link.joins and max(link.joins) < len(graph.names) for link in graph.links)
    return graph if whole else None


def _listed(graph: _Graph, link: _Link) -> str:
    names = ", ".join(graph.names[k] for k in link.joins[:_MOST_LISTED_NAMES])
    others = len(link.joins) - _MOST_LISTED_NAMES
    return f"{names} and {others:,} more" if others > 0 else names


def _drawing(graph: _Graph) -> Element:
    """The graph as SVG, clockwise from the left. Points are complex numbers."""
    count = len(graph.names)
    places = [-cmath.rect(_RADIUS, math.tau * k / count) for k in range(count)]
    lines, marks, labels = [], [], []
    for link in graph.links:
        ends = [places[k] for k in link.joins]
        # Opposite pairs would all have their number at the centre, so it stands off the middle.
        off_middle = (ends[0] - ends[-1]) / 8 if len(ends) == 2 and count > 3 else 0
        hub = sum(ends) / len(ends) + off_middle
        lines += [element("line", **_at(hub, "x1", "y1"), **_at(end, "x2", "y2")) for end in ends]
        if len(ends) > 2:
            marks.append(element("rect", **_at(hub - 5 - 5j), width=10, height=10))
            hub -= _GAP * 1j
        if len(graph.links) <= _MOST_LABELS:
            labels.append(element("text", f"{link.rows:,}", **_at(hub), text_anchor="middle"))
    stride, longest = math.ceil(count / _MOST_LABELS), 0
    size = f"{min(7, 2.4 * _RADIUS / count):.1f}"  # Dots fill at most 3/4 of the circle.
    for k, (name, place) in enumerate(zip(graph.names, places, strict=True)):
        marks.append(element("circle", element("title", name), **_at(place, "cx", "cy"), r=size))
        if k % stride == 0 and k + stride <= count:
            labels.append(_name_beside(name, place))
            longest = max(longest, len(labels[-1].text or ""))
    right = _RADIUS + _MARGIN + _LETTER_WIDTH * longest
    bottom = max(abs(place.imag) for place in places) + _GAP + _MARGIN
    return element(
        "svg",
        *lines,
        *marks,
        *labels,
        viewBox=f"{-right:.0f} {-bottom:.0f} {2 * right:.0f} {2 * bottom:.0f}",
        role="img",
        aria_label=f"The coupling graph of {counted(count, 'subproblem')}",
    )


def _name_beside(name: str, place: complex) -> Element:
    if len(name) > _LONGEST_LABEL:  # The end holds the index.
        name = f"{name[: _LONGEST_LABEL // 2]}…{name[1 - _LONGEST_LABEL // 2 :]}"
    anchor = "middle" if abs(place.real) < _GAP else "start" if place.real > 0 else "end"
    return element("text", name, **_at(place * (1 + _GAP / _RADIUS)), text_anchor=anchor)


def _at(point: complex, x: str = "x", y: str = "y") -> dict[str, str]:
    return {x: f"{point.real:.1f}", y: f"{point.imag:.1f}"}
