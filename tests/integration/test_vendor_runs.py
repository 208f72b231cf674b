"""Real runs, against the areas that the instruments' own software reported."""

import csv
from functools import cache
from xml.etree import ElementTree

import numpy as np
import pytest
from pytest import approx
from scipy.io import netcdf_file

from sparge.formats import read_signal
from sparge.processing.integration import integrate, measure
from tests.integration.shapes import areas, nearest

GASOLINE = "ifpen-gc2asm/V81.D/FID1B.CH"


@cache
def integrated(path):
    trace = read_signal(path)
    return trace, integrate(trace.times_s, trace.values)


def test_agreement_with_the_vendors_peak_tables(corpus):
    errors = []
    with (corpus / "vendor-peaks.csv").open(encoding="utf-8", newline="") as table:
        for row in csv.DictReader(table):
            trace, peaks = integrated(corpus / row["file"])
            apex_s = float(row["apex_s"])
            ours = nearest(peaks, apex_s)
            found = abs(ours.apex_s - apex_s) <= max(1.5, 3 * (trace.times_s[1] - trace.times_s[0]))
            errors.append(abs(ours.area / float(row["area"]) - 1) if found else np.inf)
    errors = np.array(errors)
    assert np.isfinite(errors).mean() >= 0.98
    assert (errors <= 0.02).mean() >= 0.86
    assert (errors <= 0.05).mean() >= 0.91


def test_toluene_in_gasoline(corpus):
    _, peaks = integrated(corpus / GASOLINE)
    assert nearest(peaks, 25.759 * 60).area == approx(1320.25, rel=0.02)


def test_gasoline_needs_no_long_empty_stretch_to_show_its_noise(corpus):
    trace, whole = integrated(corpus / GASOLINE)
    cut = integrate(trace.times_s[:37_500], trace.values[:37_500])
    large = [found for found in whole if found.area > 100]
    assert [nearest(cut, found.apex_s).area for found in large] == approx(areas(large), rel=0.01)


def test_two_detectors_in_series_agree_on_a_tailing_peak_of_any_size(corpus):
    """The vendor's own ratios run from 0.023 to 0.040, because its fixed slope cuts the smaller tails."""
    ratios = []
    for run in (19, 22, 27, 31, 43, 45, 47, 49):
        folder = corpus / f"chromhandler/gc-fid/001F01{run}.D"
        tcd, fid = (nearest(integrated(folder / name)[1], 286).area for name in ("TCD2B.ch", "FID1A.ch"))
        ratios.append(tcd / fid)
    assert ratios == approx([np.median(ratios)] * 8, rel=0.08)


def test_a_smooth_run_without_an_empty_stretch_keeps_its_small_peaks(corpus):
    _, peaks = integrated(corpus / "chromhandler/shimadzu/Output-sample 0.txt")
    for apex_min, area in ((3.113, 74.069), (5.264, 591.150), (6.234, 69.898), (8.063, 2838.883)):
        assert nearest(peaks, 60 * apex_min).area == approx(area, rel=0.02)


def test_a_faint_swell_behind_a_peak_does_not_draw_its_baseline_into_a_dip(corpus):
    trace = read_signal(corpus / "chromconverter-extra/multichannel_chrom.txt", "Detector B")
    acetate = nearest(integrate(trace.times_s, trace.values), 18.244 * 60)
    assert acetate.area == approx(272.632, rel=0.01)


@pytest.mark.parametrize("rate_hz", [5, 10, 20, 50])
@pytest.mark.parametrize("held_s", [0, 1500])
def test_a_run_resampled_rescaled_and_held_after_its_end_keeps_its_areas(corpus, rate_hz, held_s):
    trace, direct = integrated(corpus / "chromhandler/gc-fid/001F0131.D/FID1A.ch")
    times = np.arange(0, trace.times_s[-1] + held_s, 1 / rate_hz)
    replayed = integrate(times, 0.002 + 5e-6 * np.interp(times, trace.times_s, trace.values))
    for found in sorted(direct, key=lambda found: found.area)[-5:]:
        assert nearest(replayed, found.apex_s).area / 5e-6 == approx(found.area, rel=0.005)


@pytest.mark.parametrize(
    "name",
    [
        "cheminfo-netcdf-gcms/agilent-hplc.cdf",
        "cheminfo-netcdf-gcms/agilent-hplc2.cdf",
        "cheminfo-netcdf-gcms/agilent-gcms-tic.cdf",
        "openchrom/andi-chrom/Hewlett Packard/HP-CH.CDF",
    ],
)
def test_the_vendors_limits_and_baselines_give_the_vendors_areas(corpus, name):
    path = corpus / name
    trace = read_signal(path)
    columns = "peak_area", "peak_start_time", "peak_end_time", "baseline_start_value", "baseline_stop_value"
    with netcdf_file(path, mmap=False) as file:
        rows = list(zip(*(file.variables[column].data.tolist() for column in columns), strict=True))
    assert len(rows) >= 8
    for area, *outline in rows:
        assert measure(trace.times_s, trace.values, *outline).area == approx(area, rel=0.001)


def test_chemstations_limits_and_baselines_give_its_fid_areas(corpus):
    trace = read_signal(corpus / "ifpen-gc2asm/V181.D/V181.ch")
    results = ElementTree.parse(corpus / "ifpen-gc2asm/V181.D/Result.xml").iter("IntegrationResults")
    keys = "Area", "TimeStart", "TimeEnd", "BaselineStart", "BaselineEnd"
    skimmed = (4, 5, 6, 28)  # their baselines are not straight
    rows = [
        [float(each.findtext(key)) for key in keys] for n, each in enumerate(results, 1) if n not in skimmed
    ]
    assert len(rows) == 32
    for area, start_min, end_min, *baseline in rows:
        peak = measure(trace.times_s, trace.values, 60 * start_min, 60 * end_min, *baseline)
        assert peak.area == approx(area, rel=0.001)
