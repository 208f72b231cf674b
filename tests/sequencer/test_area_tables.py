"""`sparge process` on area tables written from the methods' texts alone."""

import pytest

from tests.nights.tools import Left, sparge

VPH_LEVELS = [1, 5, 25, 100, 200]


@pytest.fixture
def process(tmp_path):
    def process(method, runs):
        """Each run is its name, type, level, parent and areas."""
        listed = ["name,type,level,parent,injected_at"]
        table = ["name,analyte,area"]
        for hour, (name, kind, level, parent, areas) in enumerate(runs, 10):
            listed.append(f"{name},{kind},{level},{parent},2026-03-02T{hour}:00:00Z")
            table += [f'{name},"{analyte}",{area}' for analyte, area in areas.items()]
        for file, lines in (("list.csv", listed), ("areas.csv", table)):
            (tmp_path / file).write_text("\n".join(lines), encoding="utf-8")
        files = [tmp_path / "list.csv", "--areas", tmp_path / "areas.csv"]
        return sparge("process", *files, "--method", method, "--data", tmp_path / "data")

    return process


def values(tmp_path, table, **wanted):
    rows = Left(tmp_path / "data").table(table)
    return [float(row["value"]) for row in rows if wanted.items() <= row.items()]


def standards(analytes, levels):
    return [(f"L{n}", "ICAL", n, "", dict.fromkeys(analytes, 10 * c)) for n, c in enumerate(levels, 1)]


@pytest.mark.parametrize("isomers", [("m-Xylene", "106-42-3"), ("m-Xylene",)])
def test_xylenes_listed_apart_are_added_up(process, tmp_path, isomers):
    sample = ("S", "SAMPLE", "", "", dict.fromkeys(isomers, 300))
    process("massdep-vph", [*standards(isomers, VPH_LEVELS), sample])
    assert values(tmp_path, "qc", check="mean_rf") == [pytest.approx(10)]
    assert values(tmp_path, "results", name="S") == [pytest.approx(30 * len(isomers))]


def test_an_isomer_beside_its_pair_is_refused(process):
    output = process("massdep-vph", standards(("m-Xylene", "m,p-Xylene"), VPH_LEVELS))
    assert (output.status, "has both" in output.err) == (2, True)


def test_vh_as_one_area(process, tmp_path):
    runs = standards(("meta-xylene", "124-TMB"), [100, 500, 2500])
    process("bc-vh", [*runs, ("S", "SAMPLE", "", "", {"VH6-10": 7000})])
    assert values(tmp_path, "results", name="S") == [pytest.approx(700)]


def test_a_duplicate_is_compared_with_a_parent_that_cannot_be_reported(process, tmp_path):
    pair = [("S", "SAMPLE", "", "", {"Benzene": 300}), ("D", "DUP", "", "S", {"Benzene": 200})]
    assert process("massdep-vph", standards(["Benzene"], VPH_LEVELS) + pair).status == 3
    assert values(tmp_path, "qc", check="rpd") == [pytest.approx(40)]
