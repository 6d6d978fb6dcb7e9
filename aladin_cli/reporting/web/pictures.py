"""The page's pictures. Each panel is an image of its own, so that they stack on a narrow screen."""

from __future__ import annotations

import base64
from dataclasses import replace
from xml.etree.ElementTree import Element

from aladin_cli.reporting.plots.chart import Chart, Panel
from aladin_cli.reporting.plots.drawing import render
from aladin_cli.reporting.web.markup import element, note


def pictures(chart: Chart) -> list[Element]:
    if not chart.panels:
        return []
    images = (_image(chart, panel) for panel in chart.panels)
    grid = element("div", *images, class_="pictures")
    return [note(chart.title), grid] if chart.title else [grid]


def _image(chart: Chart, panel: Panel) -> Element:
    content = base64.b64encode(render(replace(chart, title="", panels=[panel]), "svg")).decode()
    return element("img", alt=panel.title, src=f"data:image/svg+xml;base64,{content}")
