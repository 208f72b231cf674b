"""The report as one HTML file that needs no script and no network."""

from pathlib import Path

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..formats.atomic import replacing
from .document import SIMULATED, Document
from .drawing import PAGE_WIDTH, Line


def write_html(path: Path, document: Document) -> None:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates"), encoding="utf-8"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(kind=lambda block: type(block).__name__, path_data=_path_data)
    page = environment.get_template("report.html.j2").render(
        document=document, simulated=SIMULATED, page_width=PAGE_WIDTH
    )
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")


def _path_data(line: Line) -> str:
    """In whole tenths of a point, each step relative to the last, which keeps the file small."""
    points = np.rint(line.points * 10).astype(int)
    if line.broken:
        return "".join(f"M{a} {b} {c} {d}" for a, b, c, d in points.reshape(-1, 4).tolist())
    steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist())).replace(" -", "-")
    return f"M{points[0, 0]} {points[0, 1]}l{steps}"
