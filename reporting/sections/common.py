"""Cells and labels that several sections share."""

from ...methods.schema import Method
from ...model.results import Check
from ..document import Cell, Tone
from ..view import Analysis
from ..wording import check_value

TONES: dict[str, Tone] = {
    "fail": "bad",
    "aborted": "bad",
    "no": "bad",
    "advisory": "warn",
    "qualified": "warn",
    "not-evaluable": "quiet",
}
# Colour is lost in a photocopy, so a miss also carries a sign.
SIGNS = {"fail": "* ", "advisory": "† "}
KEY = "* outside its limits.  † outside its limits, but allowed or advisory.  n/e could not be evaluated."


def word_cell(word: str) -> Cell:
    return Cell(word, TONES.get(word, ""))


def check_cell(check: Check | None, text: str = "") -> Cell:
    if check is None:
        return Cell("")
    shown = "n/e" if check.verdict == "not-evaluable" else text or check_value(check)
    return Cell(SIGNS.get(check.verdict, "") + shown, TONES.get(check.verdict, ""))


def on_detector(method: Method, analyte: str, detector: str) -> str:
    """The detector is named only for a compound that is measured on two."""
    compound = method.compounds.get(analyte)
    return (
        f"{analyte} ({detector.upper()})"
        if compound and len(compound.detectors) > 1 and detector
        else analyte
    )


def column_title(analysis: Analysis) -> str:
    return f">{analysis.sample.name}\nrun {analysis.seq}"
