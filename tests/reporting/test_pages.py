"""The HTML and the PDF, and the pictures in them."""

import re
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.image import imread

from sparge.model.results import Edit
from sparge.model.signals import Trace
from sparge.processing import integrate
from sparge.reporting.drawing import Label
from sparge.reporting.folder import write_batch
from sparge.reporting.plots import plot_png
from sparge.sequencer.log import BatchLog
from sparge.sequencer.review import apply_edit
from tests.reporting.batches import (
    HOSTILE,
    bracketed,
    copied,
    drawings,
    processed,
    report,
    table_under,
    vial,
    words,
)  # fmt: skip


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text.append(data)


def labels(drawing):
    return {shape.text for shape in drawing.shapes if isinstance(shape, Label)}


def test_hostile_names_stay_text_and_the_page_needs_no_network(journal, pdf_pages):
    extra = {"<b>note": "<font size=900>é ≤ 5 µg 中"}
    folder = write_batch(processed(journal, bracketed(*(vial(n, extra=extra) for n in HOSTILE))), pdf=True)
    page, pdf = Page(folder / "report.html"), "".join(pdf_pages(folder / "report.pdf"))
    assert not page.tags & {"img", "script", "b", "font", "link"}
    assert all(value.startswith("#") for name, value in page.attributes if name in ("href", "src"))
    for name in HOSTILE:
        assert name in page.text and name in pdf
    assert "<font size=900>é ≤ 5 µg [U+4E2D]" in pdf


def test_very_long_text_is_printed_whole(journal, pdf_pages):
    sample = vial("N" * 200, extra={"remark": "lorem " * 4000 + "finis"})
    folder = write_batch(processed(journal, bracketed(sample)), pdf=True)
    text = "".join(pdf_pages(folder / "report.pdf"))
    assert text.count("lorem") == 4000 and "finis" in text


def test_every_page_of_a_simulated_night_says_so(night, tmp_path, pdf_pages):
    with copied(night(), tmp_path) as journal:
        (journal.folder / "laboratory.toml").write_text('version = 1\npaper = "a4"', encoding="utf-8")
        folder = write_batch(BatchLog(journal), pdf=True)
    pages = pdf_pages(folder / "report.pdf")
    assert len(pages) > 5
    for number, page in enumerate(pages, 1):
        assert "SIMULATED DATA" in page
        assert re.search(rf"Page {number} of\s*{len(pages)}", page)
    assert b"/FontFile2" in (folder / "report.pdf").read_bytes()
    assert any("SIMULATED DATA" in text for text in Page(folder / "report.html").text)


def test_each_run_has_a_chromatogram_for_each_detector(night, tmp_path):
    with copied(night(), tmp_path) as journal:
        log = BatchLog(journal)
        pictures = drawings(report(log)["Chromatograms"])
    assert len(pictures) == 2 * len(log.batch.runs)
    assert {"Benzene", "Naphthalene", "C9-C10 Aromatics"} <= labels(pictures[0])
    assert {"n-Pentane", "C5-C8 Aliphatics", "C9-C12 Aliphatics"} <= labels(pictures[1])


def test_each_edit_is_shown_against_the_version_just_before_it(night, tmp_path):
    with copied(night(), tmp_path) as journal:
        log = BatchLog(journal)
        run = next(run for run in log.batch.runs if run.sample.type == "LCS")
        peak = next(each.peak for each in run.measurement.responses if each.analyte == "Toluene")
        limits = {"start_s": peak.start_s, "end_s": peak.apex_s, "baseline_end": peak.baseline_end}
        apply_edit(log, run.seq, Edit("redraw", "analyst", "split", "Toluene", **limits))
        apply_edit(log, run.seq, Edit("reject", "analyst", "not toluene", "Toluene"))
        blocks = report(log)["Manual changes"]
    first, second = (
        [row["Area"] for row in table_under(blocks, f"{run.sample.name} (run {run.seq}): {deed}")]
        for deed in ("Toluene was redrawn", "the peak of Toluene was rejected")
    )
    assert float(first[0]) == pytest.approx(peak.area, rel=1e-4)
    assert float(first[1].removesuffix(" M")) == pytest.approx(peak.area / 2, rel=0.2)
    assert second == [first[1], "no peak"]
    assert [each.description.split(":")[0] for each in drawings(blocks)] == ["Before", "After"] * 2
    assert "Verdict | pass | fail" in words(blocks)


def test_a_gc_ms_report_has_its_tune_ppbv_and_spectra(night, tmp_path):
    with copied(night("massdep-aph", 1), tmp_path) as journal:
        log = BatchLog(journal)
        sections = report(log)
    name = log.batch.samples[0].name
    benzene = next(row for row in table_under(sections["Results"], name) if row["Analyte"] == "Benzene")
    assert float(benzene["RL, ppbv"]) == pytest.approx(float(benzene["RL, µg/m³"]) * 24.45 / 78.11, rel=0.01)
    assert table_under(sections["Quality control"], "Tune")[0]["Limits"] == "8 to 40"
    detected = {
        r["Analyte"]
        for r in table_under(sections["Results"], name)
        if "CAS" in r and r["CAS"] and "<" not in r["Result, µg/m³"]
    }
    titles = {each.description for each in drawings(sections["Chromatograms"])}
    assert detected and {f"Mass spectrum of {each}" for each in detected} | {"m/z 120+134"} <= titles


@pytest.mark.parametrize("height", [0, 50])
def test_a_plot_fills_the_peaks_that_there_are(tmp_path, height):
    times_s = np.arange(0, 100, 0.1)
    values = height * np.exp(-((times_s - 50) ** 2) / 8)
    plot_png(
        tmp_path / "plot.png", Trace(times_s, values, "$", sample_name=r"$\x$"), integrate(times_s, values)
    )
    filled = np.all(np.abs(imread(tmp_path / "plot.png")[..., :3] * 255 - (0xA9, 0xC8, 0xE6)) < 1, axis=-1)
    assert (filled.sum() > 5000) == bool(height)
