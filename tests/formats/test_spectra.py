import numpy as np
import pytest

from sparge.formats.msp import parse_msp, read_msp
from sparge.formats.spectra import read_spectrum
from sparge.model.errors import InputError
from tests.formats.builders import MSP, ch_file, ms_file


def test_msp_in_its_several_spellings():
    benzene, toluene = parse_msp(MSP.encode("utf-16"), "library.msp")
    assert (benzene.name, benzene.cas, toluene.cas) == ("Benzene", "71-43-2", "108-88-3")
    assert (benzene.mz.tolist(), benzene.abundance.tolist()) == ([51, 77, 78], [148, 212, 999])
    assert toluene.abundance.tolist() == [999, 600]


def test_every_bad_spectrum_of_a_library_is_named():
    with pytest.raises(InputError) as refusal:
        parse_msp(MSP.replace("77 212;", "").replace("600", "-600").encode(), "library.msp")
    assert refusal.value.problems == (
        "library.msp, row 1, spectrum 'Benzene': has 2 pairs of m/z and abundance where Num Peaks says 3",
        "library.msp, row 7, spectrum 'Toluene': has an impossible m/z or abundance",
    )


def test_the_massbank_library(corpus):
    spectra = {spectrum.name: spectrum for spectrum in read_msp(corpus / "massbank/volatiles-ei70.msp")}
    toluene = spectra["Toluene"]
    assert (len(spectra), toluene.cas, toluene.mz[toluene.abundance.argmax()]) == (78, "108-88-3", 91)


@pytest.mark.parametrize(
    "text",
    [
        "mz,abundance\n95.1,1000\n50,200\n",
        "50;200\n95,1;1000\n",
        "BFB\nAbundance\tm/z\n200\t50\n1000\t95.1\n",
        "Peak,Mass,Rel. %,Abundance\n1,50,20,200\n2,95.1,100,1000\n",
        "Name: BFB\nNum Peaks: 2\n50 200\n95.1 1000\n",
    ],
)
def test_a_tune_spectrum_as_a_table(saved, text):
    spectrum = read_spectrum(saved(text))
    assert (spectrum.mz.tolist(), spectrum.abundance.tolist()) == ([50, 95.1], [200, 1000])


def test_a_tune_from_a_run_takes_the_full_scans(saved):
    saved(ch_file(179), "bfb.D/FID1A.ch")
    saved(ms_file(), "bfb.D/dataSim.ms")
    path = saved(ms_file(), "bfb.D/data.ms")
    assert read_spectrum(path).name == read_spectrum(path.parent).name == "MS"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("mz,abundance\n50,1\n95,-1\n", "row 3: -1 is a negative abundance"),
        ("0,1\n95,2\n", "row 1: 0 is not a possible m/z"),
        ("time,signal\n1,1\n2,2\n", "trace against time"),
        (ch_file(179), "no mass spectra"),
        (MSP, "2 spectra where one is needed"),
    ],
    ids=range(5),
)
def test_what_is_no_spectrum_is_refused(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        read_spectrum(saved(content))


@pytest.mark.parametrize("day", ["20231002", "20231005", "20240119", "20240404"])
def test_real_bfb_spectra_keep_every_row(examples, day):
    path = examples / "bfb" / f"{day}.csv"
    spectrum = read_spectrum(path)
    rows = np.loadtxt(path, delimiter=",", skiprows=1)
    rows = rows[np.argsort(rows[:, 0], kind="stable")]  # the last rows are out of order, and masses repeat
    assert np.array_equal(np.column_stack([spectrum.mz, spectrum.abundance]), rows)
