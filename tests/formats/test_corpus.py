"""Real vendor files, against their published figures and against readers that others wrote."""

import netCDF4
import numpy as np
import pytest

from sparge.formats import read_signal, read_signals, write_andi
from sparge.formats.signals import parse_signals
from sparge.model.errors import InputError
from tests.formats.builders import ch_file

# Points, and the rate in Hz to the digits that it is published with.
TRACES = [
    ("openchrom/andi-chrom/AAA250PM.CDF", 8999, "2"),
    ("openchrom/andi-chrom/STEROIDS.CDF", 959, "2"),
    ("openchrom/andi-chrom/Dionex/DIONEX.CDF", 2405, "5"),
    ("openchrom/andi-chrom/Dionex/DNX-7AN.CDF", 2405, "5"),
    ("openchrom/andi-chrom/EXAMPLE.CDF", 4000, "10"),
    ("openchrom/andi-chrom/EXAMPLE1.CDF", 4000, "10"),
    ("openchrom/andi-chrom/Hewlett Packard/HP-CH.CDF", 1145, "1.04"),
    ("openchrom/andi-chrom/ICI_21_2.CDF", 152, "0.5"),
    ("openchrom/andi-chrom/PK-SUM01N01.CDF", 5250, "10"),
    ("openchrom/andi-chrom/PerkinElmer/ACID.CDF", 300, "1"),
    ("openchrom/andi-chrom/Shimadzu/CLASS10.CDF", 1997, "1.56"),
    ("openchrom/andi-chrom/Shimadzu/CLASSVP.CDF", 1440, "4"),
    ("openchrom/andi-chrom/Shimadzu/SHIMADZU.CDF", 1080, "2"),
    ("openchrom/andi-chrom/Shimadzu/SHMDZU1.CDF", 1080, "2"),
    ("openchrom/andi-chrom/Thru-Put Systems/tgnthpgc.cdf", 93003, "50"),
    ("openchrom/andi-chrom/Thru-Put Systems/tgnthplas.cdf", 15626, "4"),
    ("openchrom/andi-chrom/Thru-Put Systems/tgntpe41.cdf", 2912, "0.4"),
    ("openchrom/andi-chrom/Varian/VARIAN1.CDF", 1302, "2.71"),
    ("openchrom/andi-chrom/Varian/VARIAN3.CDF", 1302, "2.71"),
    ("openchrom/andi-chrom/Waters/WATERS4.CDF", 1200, "2"),
    ("openchrom/andi-chrom/Waters/WAT_490.CDF", 600, "1"),
    ("openchrom/andi-chrom/Waters/WAT_MS2D.CDF", 628, "1.05"),
    ("cheminfo-netcdf-gcms/agilent-hplc.cdf", 4651, "2.5"),
    ("cheminfo-netcdf-gcms/agilent-hplc2.cdf", 1645, "0.9"),
    ("cheminfo-netcdf-gcms/agilent-gcms-tic.cdf", 1645, "0.9"),
    ("ifpen-gc2asm/V81.D", 71841, "5"),
    ("ifpen-gc2asm/V181.D", 5913, "5"),
    ("chromhandler/gc-fid/*.D", 3600, "5"),
    ("chemplexity/008-GC-FID.D", 3605, "10"),
    ("chemplexity/179-GC-FID.D", 43728, "10"),
    ("chemplexity/181-GC-FID.D", 41561, "20"),
    ("entab/test_fid.ch", 2699, "5"),
    ("entab/test_179_fid.ch", 12000, "20"),
    ("pygecko/*.dx", 37500, "50"),
    ("rainbow/yellow.D/FID1A.ch", 10197, "20"),
    ("chromconverter-extra/chromeleon_comma.txt", 3241, "1"),
    ("chromhandler/shimadzu/*.txt", 1801, "2"),
    ("chromhandler/chromeleon/*.txt", 26401, "10"),
    ("chromstream/format_1.txt", 15001, "25"),
    ("chromstream/ascii_format_1.asc", 15025, "50.08"),
    ("mchroma/*.asc", 8157, "10.00064"),
    ("renzesneep/example1.CSV", 22455, "50"),
    ("pygecko/*.CSV", 37500, "50"),
    ("catalight/*.ASC", 3900, "5"),
]
# Scans, and the highest m/z.
RUNS = [
    ("cheminfo-netcdf-gcms/agilent-gcms.cdf", 6401, 429),
    ("chromhandler/gc-ms/RAU-R505-00.D", 2012, 430),
    ("chemplexity/gcms_alkanes.D", 1531, 600),
    ("chemplexity/002-GC-MS.D", 3183, 204),
    ("rainbow/yellow.D/data.ms", 1307, 299),
    ("rainbow/yellow.D/dataSim.ms", 1309, None),
    ("openchrom/andi-ms/HP/CENTSCNH.CDF", 621, 272),
    ("openchrom/andi-ms/HP/CENTSIDH.CDF", 421, 286),
    ("openchrom/andi-ms/FINNIGAN/CENTSCNL.CDF", 100, 131),
    ("openchrom/andi-ms/EXTREL/CENTSCNL.CDF", 5, 614),
    ("openchrom/andi-ms/TEKNIVNT/CENTSCNL.CDF", 400, 207),
    ("openchrom/andi-ms/FISONS_A/CENTSCNL.CDF", 21, 201),
    ("openchrom/andi-ms/KRATOS/CENTSCNL.CDF", 16, None),
    ("openchrom/andi-ms/TEST/QD.CDF", 201, 191),
]


def files(corpus, *suffixes):
    found = sorted(path for path in corpus.rglob("*") if path.suffix.lower() in suffixes)
    assert found
    return found


@pytest.fixture(scope="module")
def chemstation():
    return pytest.importorskip("rainbow.agilent.chemstation", reason="needs rainbow-api")


@pytest.mark.parametrize(("pattern", "points", "rate"), TRACES)
def test_points_and_rate(corpus, pattern, points, rate):
    traces = [trace for path in corpus.glob(pattern) for trace in read_signals(path)]
    assert traces
    digits = len(rate.partition(".")[2])
    for trace in traces:
        assert len(trace.values) == points
        expected = pytest.approx(float(rate), rel=1e-3, abs=0.5 * 10**-digits if digits else 0)
        assert (points - 1) / np.ptp(trace.times_s) == expected


@pytest.mark.parametrize(("name", "scans", "highest_mz"), RUNS)
def test_scans_and_masses(corpus, name, scans, highest_mz):
    run = read_signal(corpus / name)
    assert len(run.times_s) == scans
    assert highest_mz is None or run.mz.max() == pytest.approx(highest_mz, abs=1)


def test_the_channels_of_a_shimadzu_export(corpus):
    traces = read_signals(corpus / "chromconverter-extra/multichannel_chrom.txt")
    assert [len(trace.values) for trace in traces] == [3360, 3360, 3361]
    assert all(np.diff(trace.times_s) == pytest.approx(0.5, rel=1e-3) for trace in traces)
    assert str(traces[0].injected_at) == "2023-08-02 17:08:21"  # the export's own date settles 02/08


def test_data_ms_agrees_with_the_vendors_exported_tic(corpus):
    for folder in files(corpus / "chromhandler/gc-ms", ".d"):
        ours, vendor = read_signal(folder).total_ion_current(), read_signal(folder / "tic_front.csv")
        assert ours.times_s == pytest.approx(vendor.times_s, abs=0.01)
        assert ours.values == pytest.approx(vendor.values, rel=0.04)


def test_every_binary_file_is_refused_when_cut_short(corpus):
    for path in files(corpus, ".cdf", ".ch", ".ms", ".dx"):
        data = path.read_bytes()
        for kept in (0.1, 0.5, 0.77):
            with pytest.raises(InputError):
                parse_signals(data[: int(len(data) * kept) // 8 * 8], path.name)


def test_andi_values_agree_with_netcdf4_and_survive_our_writer(corpus, tmp_path):
    for path in files(corpus, ".cdf"):
        signal = read_signal(path)
        write_andi(tmp_path / "copy.cdf", signal)
        assert read_signal(tmp_path / "copy.cdf").times_s == pytest.approx(signal.times_s, abs=1e-3)
        for witness in (path, tmp_path / "copy.cdf"):
            with netCDF4.Dataset(witness) as file:
                if "ordinate_values" in file.variables:
                    assert np.array_equal(file["ordinate_values"][:], signal.values), path
                    continue
                start, count = file["scan_index"][-1], file["point_count"][-1]
                expected = file["intensity_values"][start : start + count].sum(dtype=float) if count else 0
                assert signal.total_ion_current().values[-1] == pytest.approx(expected), path


def test_traces_agree_with_rainbow(corpus, chemstation):
    """Rainbow reads neither version 8 nor 81, and keeps the closing word of 181 as a point.

    It also takes a point of 181 for eight bytes, so that it stops early in a well-compressed file.
    """
    for path in files(corpus, ".ch"):
        if path.read_bytes()[1:4] in (b"179", b"181"):
            ours, theirs = read_signal(path), chemstation.parse_ch(str(path))
            points = min(len(ours.values), len(theirs.xlabels))
            np.testing.assert_allclose(ours.values[:points], theirs.data[:points, 0], rtol=1e-12)
            step_s = ours.times_s[1] - ours.times_s[0]
            np.testing.assert_allclose(
                ours.times_s[[0, -1]], theirs.xlabels[[0, -1]] * 60, atol=1.01 * step_s
            )


def test_scans_agree_with_rainbow(corpus, chemstation):
    for path in files(corpus, ".ms"):
        if "alkanes" not in str(path):  # rainbow cannot open its blank header
            ours, theirs = read_signal(path), chemstation.parse_ms(str(path))
            np.testing.assert_allclose(ours.times_s, theirs.xlabels * 60)
            np.testing.assert_array_equal(ours.total_ion_current().values, theirs.data.sum(axis=1))


@pytest.mark.parametrize("version", [30, 130])
def test_versions_without_a_real_file_agree_with_rainbow(saved, chemstation, version):
    path = saved(ch_file(version, [5, 70_000, 9, -12, 3, 1, 8], kind="LC DATA FILE"), "ADC1A.ch")
    ours, theirs = read_signal(path), chemstation.parse_ch(str(path))
    np.testing.assert_allclose(ours.values, theirs.data[:, 0])
    np.testing.assert_allclose(np.diff(ours.times_s), np.diff(theirs.xlabels) * 60)
