"""The page's pictures. Each panel is an image of its own, so that they stack on a narrow screen."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from xml.etree.ElementTree import Element

from aladin_cli.core.result import Result
from aladin_cli.reporting.plots.chart import Chart, Panel
from aladin_cli.reporting.plots.choice import chart_of
from aladin_cli.reporting.plots.drawing import render
from aladin_cli.reporting.plots.selection import CONVERGENCE, SOLUTION
from aladin_cli.reporting.web.markup import element, note

_MOST_UNASKED_PANELS = 8
"""The most panels of a solution drawn unasked; more would push the rest out of sight."""


def page_pictures(
    results: Sequence[Result], kind: str | None, show: Sequence[str]
) -> tuple[list[Element], list[Element]]:
    """The pictures of the solution, and those of the convergence."""
    convergence = _grid(chart_of(results, kind, [CONVERGENCE]).panels)
    if not any(result.solution for result in results):
        return [], convergence
    chosen = [choice for choice in show if choice != CONVERGENCE]
    solution = chart_of(results, kind, chosen or [SOLUTION])
    asked = chosen or any(result.pictures.plots for result in results)
    if asked or len(solution.panels) <= _MOST_UNASKED_PANELS:
        return _grid(solution.panels, solution.title), convergence
    remark = f"The first {_MOST_UNASKED_PANELS} pictures; --show draws others."
    return _grid(solution.panels[:_MOST_UNASKED_PANELS], remark), convergence


def _grid(panels: list[Panel], title: str = "") -> list[Element]:
    if not panels:
        return []
    grid = element("div", *map(_image, panels), class_="pictures")
    return [note(title), grid] if title else [grid]


def _image(panel: Panel) -> Element:
    content = base64.b64encode(render(Chart("", [panel]), "svg")).decode()
    return element("img", alt=panel.title, src=f"data:image/svg+xml;base64,{content}")
