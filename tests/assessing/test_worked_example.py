"""APH Appendix 5, to the last printed digit."""

import csv
from datetime import datetime

import pytest

from sparge.methods import load_method
from sparge.model.results import Context, Measurement, Response, Run
from sparge.model.samples import Sample, Type
from sparge.processing.assessing import assess
from tests.assessing.lab import check, result


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def number(text, times=1):
    return float(text) * times if text else None


def test_every_printed_number_is_reproduced(examples):
    folder, method = examples / "aph-appendix-5", load_method("massdep-aph")
    runs = []
    for seq, row in enumerate(rows(folder / "worklist.csv"), 1):
        responses = tuple(
            Response(
                method.find_analyte(area["analyte"]),
                "ms",
                float(area["area"]),
                number(area["rt_min"], 60),
                number(area["known"]),
            )
            for area in rows(folder / "areas.csv")
            if area["name"] == row["name"]
        )
        sample = Sample(row["name"], Type(row["type"]), matrix="air", level=int(row["level"] or 0) or None)
        runs.append(Run(seq, sample, datetime.fromisoformat(row["injected_at"]), Measurement(responses)))

    assert [assess(method, run, Context()).verdict for run in runs[:5]] == ["pass"] * 5
    ical = assess(method, runs[5], Context(standards=tuple(runs[:5])))
    air = assess(method, runs[6], Context(ical.calibration, reference=runs[2]))

    assert (ical.verdict, air.verdict) == ("pass", "pass")
    assert ["tune is not checked" in note for note in air.notes] == [True]
    expected = rows(folder / "expected.csv")
    assert {r.analyte for r in air.results} == {row["analyte"] for row in expected}
    for row in expected:
        digits = len(row["value"].partition(".")[2])
        assert round(result(air, row["analyte"]).value, digits) == float(row["value"])
        if row["mean_rf"]:
            assert round(check(ical, "mean_rf", row["analyte"]).value, 4) == float(row["mean_rf"])
            assert round(check(ical, "rsd", row["analyte"]).value, 1) == float(row["rsd"])
    assert result(air, "Benzene").ppbv == pytest.approx(12.05, abs=0.02)
    assert result(air, "C5-C8 Aliphatics").ppbv is None
