"""Each method's order rules and clocks: inside, on and outside each limit, with the samples to be named."""

import pytest

from sparge.methods import load_method
from sparge.sequencer.lists.audit import audit, read_run_log
from tests.rules.logs import rows_of, samples, write_log

VPH = "CCV LCS LCSD LMB"
APH = "TUNE CCV LCS LMB"
CLP = "TUNE CCV LMB"
BC = "IPC CCV LMB LCS"
GRO = "CCV IPC LMB LCS"
FIVE = "ICAL#1 ICAL#2 ICAL#3 ICAL#4 ICAL#5"


@pytest.fixture
def named(tmp_path):
    def names(method_name, shorthand):
        method = load_method(method_name)
        runs = read_run_log(write_log(tmp_path / "log.csv", rows_of(shorthand)), method)
        violations = audit(method, runs)
        assert all(each.clause and each.message for each in violations)
        return " ".join(dict.fromkeys(each.name for each in violations))

    return names


def cases(table):
    return pytest.mark.parametrize(("log", "expected"), table.values(), ids=list(table))


@cases(
    {
        "the recommended order, 10.1.3": (f"{VPH} S*20 DUP MS MSD CCV", ""),
        "a calibration opens": (f"{FIVE} ICV LCS LCSD LMB S*3 CCV", ""),
        "a calibration without levels": ("ICAL*5 ICV LCS LCSD LMB S*3 CCV", ""),
        "the blank before the spikes": ("CCV LMB LCS LCSD S*3 CCV", ""),
        "the LCSD at the end": ("CCV LCS LMB S*3 LCSD CCV", ""),
        "the LCSD after the closing CCV": ("CCV LCS LMB S*3 CCV LCSD", ""),
        "the LCSD ahead of its LCS": (f"{VPH} S*20 CCV LCSD LCS LMB S*3 CCV", ""),
        "a closing CCV opens the next batch": (f"{VPH} S*20 CCV LCS LCSD LMB S*20 CCV", ""),
        "a closing LCSD is the next LCS": ("CCV LCS LMB S*20 LCSD CCV LMB S*3 LCSD CCV", ""),
        "but not its own duplicate too": (f"{VPH} S*20 CCV LCSD LMB S*2 CCV", "S21 S22"),
        "a mid-batch CCV": (f"{VPH} S*10 CCV S*10 CCV", ""),
        "a second LCS with the LCSD in mid-batch": ("CCV LCS LMB S*5 LCS LCSD S*5 CCV", ""),
        "two CCVs in a row": (f"{VPH} S*5 CCV CCV S*5 CCV", ""),
        "QC among the samples does not count": (f"{VPH} S*10 DUP MS MSD IBLK LMB S*10 CCV", ""),
        "three days": (f"{VPH} S*3 CCV CCV@24 LCS LCSD LMB S*3 CCV CCV@72 LMB LCS S*3 LCSD CCV", ""),
        "the next day's blank ahead of its CCV": (f"{VPH} S CCV LMB@24 CCV LCS LCSD S CCV", ""),
        "the next day has no blank": (f"{VPH} S*2 CCV CCV@24 LCS LCSD S*2 CCV", "S3 S4"),
        "the next day has no LCSD": (f"{VPH} S*2 CCV CCV@24 LCS LMB S*2 CCV", "S3 S4"),
        "the first day has no LCSD": ("CCV LCS LMB S*2 CCV CCV@24 LCS LCSD LMB S*2 CCV", "S1 S2"),
        "21 samples": (f"{VPH} S*21 CCV", "S21"),
        "a CCV does not renew the batch": (f"{VPH} S*20 CCV S*2 CCV", "S21 S22"),
        "new batch QC does not replace the CCV": (f"{VPH} S*20 LCS LCSD LMB S CCV", "S21"),
        "a rerun counts": (f"{VPH} S! S=S1 S*19 CCV", "S20"),
        "an aborted sample counts": (f"{VPH} S? S*20 CCV", "S21"),
        "just inside 24 h": (f"{VPH} S S@23:59:59 CCV", ""),
        "at 24 h": (f"{VPH} S S@24 CCV", ""),
        "just outside 24 h": (f"{VPH} S S@24:00:01 CCV", "S2"),
        "a CCV restarts the day": (f"{VPH} S CCV@20 S@44 CCV", ""),
        "a calibration's day runs from its first standard": (f"{FIVE} ICV LCS LCSD LMB S@24 S CCV", "S2"),
        "no opening CCV": ("LCS LCSD LMB S*2 CCV", "S1 S2"),
        "no closing CCV": (f"{VPH} S*2 CCV S*2", "S3 S4"),
        "no LCS": ("CCV LCSD LMB S*2 CCV", "S1 S2"),
        "no LCSD": ("CCV LCS LMB S*2 CCV", "S1 S2"),
        "a sample ahead of the blank": ("CCV LCS LCSD S LMB S CCV", "S1"),
        "a sample ahead of the LCS": ("CCV LMB S LCS LCSD S CCV", "S1"),
        "no ICV": (f"{FIVE} LCS LCSD LMB S CCV", "S1"),
        "a failed ICV, though repeated": (f"{FIVE} ICV! ICV LCS LCSD LMB S CCV", "S1"),
        "four levels": ("ICAL*4 ICV LCS LCSD LMB S CCV", "S1"),
        "a failed level": ("ICAL#1 ICAL#2! ICAL#3 ICAL#4 ICAL#5 ICV LCS LCSD LMB S CCV", "S1"),
        "a failed level, run again": ("ICAL*2 ICAL! ICAL*3 ICV LCS LCSD LMB S CCV", ""),
        "a failed curve, run again": (f"{FIVE}! ICAL#1@23:45 {FIVE[7:]} ICV LCS LCSD LMB S@40 CCV", ""),
        "a failed opening CCV, though repeated": (f"CCV! {VPH} S CCV", "S1"),
        "a failed opening CCV, then a calibration": (f"CCV! {FIVE} ICV LCS LCSD LMB S CCV", ""),
        "an aborted CCV says nothing": (f"CCV? {VPH} S CCV? CCV", ""),
        "a failed closing CCV": (f"{VPH} S*2 CCV S*2 CCV!", "S3 S4"),
        "a repeat rescues nothing": (f"{VPH} S*2 CCV! CCV", "S1 S2"),
        "a calibration closes nothing": (f"{VPH} S {FIVE} ICV LCS LCSD LMB S CCV", "S1"),
        "tomorrow's failed CCV spares today": (f"{VPH} S CCV CCV!@24 LCS LCSD LMB S CCV", "S2"),
        "a failed blank": ("CCV LCS LCSD LMB! S CCV", "S1"),
        "a failed blank and LCS, each rerun": ("CCV LCS! LCS LCSD LMB! LMB S CCV", ""),
        "an LCS that fails twice, 10.2.6": ("CCV LCS! LCS! LCS LCSD LMB S CCV", "S1"),
        "a failed closing LCSD, 10.4": ("CCV LCS LMB S*2 LCSD! LCSD CCV", "S1 S2"),
        "a failed blank in mid-batch, 10.4": (f"{VPH} S CCV S LMB! LMB S CCV", "S2"),
        "a failed sample, rerun": (f"{VPH} S! S S=S1 CCV", ""),
        "a failed sample, rerun under another name": (f"{VPH} S! S=RE<S1 CCV", ""),
        "a failed sample, left": (f"{VPH} S! S CCV", "S1"),
        "soil on a water batch's QC": (f"{VPH} S S/soil CCV", "S2"),
        "two matrices, interleaved": (f"{VPH} LCS/soil LCSD/soil LMB/soil S S/soil S S/soil CCV", ""),
        "a duplicate has its parent's matrix": ("CCV LCS/soil LCSD/soil LMB/soil S/soil DUP<S1 CCV", ""),
    }
)
def test_vph(named, log, expected):
    assert named("massdep-vph", log) == expected


@cases(
    {
        "the recommended order, 10.1.3": (f"{APH} S*20 DUP", ""),
        "the tune in the CCV": ("TUNE+CCV LCS LMB S*3 DUP", ""),
        "the tune in the first standard": ("TUNE+ICAL ICAL*4 LCS LMB S*3 DUP", ""),
        "the blank first, the duplicate in mid-batch": ("TUNE CCV LMB LCS S DUP S", ""),
        "a duplicate ahead of its parent": (f"{APH} DUP<S2 S*2", ""),
        "two batches in a day": (f"{APH} S*20 DUP CCV LCS LMB S*3 DUP", ""),
        "two days": (f"{APH} S*3 DUP TUNE@24 CCV LCS LMB DUP S*3", ""),
        "21 samples": (f"{APH} S*20 DUP S", "S21"),
        "just inside 24 h": (f"{APH} S DUP S@23:59:59", ""),
        "at 24 h": (f"{APH} S DUP S@24", ""),
        "just outside 24 h of the tune": (f"{APH} S DUP S@24:00:01", "S2"),
        "a late duplicate is named alone": (f"{APH} S@3 S@24:00:01 DUP", "S2 DUP1"),
        "a new CCV without a tune": (f"{APH} S DUP CCV@23 LCS LMB S DUP S@24:00:01", "S3"),
        "yesterday's blank": (f"{APH} S DUP TUNE@23 CCV LCS S@24:30 S@24:30:01", "S3"),
        "no tune": ("CCV LCS LMB S DUP", "S1 DUP1"),
        "a failed tune": ("TUNE! CCV LCS LMB S DUP", "S1 DUP1"),
        "retuned": (f"TUNE! {APH} S DUP", ""),
        "standards ahead of the tune, 9.4.18": ("ICAL*5 TUNE LCS LMB S DUP", "S1 DUP1"),
        "no duplicate": (f"{APH} S*2", "S1 S2"),
        "no duplicate on the first day": (f"{APH} S TUNE@22 CCV LCS LMB S DUP", "S1"),
        "no duplicate on the second day": (f"{APH} S DUP TUNE@24 CCV LCS LMB S", "S2"),
        "its duplicate two days later, 10.2.7": (f"{APH} S TUNE@48 CCV LCS LMB DUP<S1", "S1"),
        "a failed CCV after the samples, 10.3": (f"{APH} S DUP CCV!", "S1 DUP1"),
    }
)
def test_aph(named, log, expected):
    assert named("massdep-aph", log) == expected


@cases(
    {
        "the order of 9.4.2": (f"{CLP} S*3 MS MSD SBLK CCV", ""),
        "the tune in the CCV": ("TUNE+CCV LMB S*3 CCV", ""),
        "no limit of 20": (f"{CLP} S*30 CCV", ""),
        "time remains after the calibration": (f"TUNE {FIVE} LMB S*3 CCV", ""),
        "a CCV after the calibration": (f"TUNE {FIVE} CCV LMB S*3 CCV", ""),
        "closing just inside 12 h": (f"{CLP} S*2 CCV@11:59:59", ""),
        "closing at 12 h": (f"{CLP} S*2 CCV@12", ""),
        "closing just outside 12 h of the tune": (f"{CLP} S*2 CCV@12:00:01", "S1 S2"),
        "the clock is the tune's, not the calibration's": ("TUNE ICAL*5@2 LMB S CCV@12:00:01", "S1"),
        "a closing CCV opens": (f"{CLP} S CCV@11 LMB S CCV@23", ""),
        "and the 12 h run from it": (f"{CLP} S CCV@11 LMB S CCV@23:00:01", "S2"),
        "period after period": (f"{CLP} S CCV@11 LMB S CCV@22 LMB S CCV@33", ""),
        "each period has its blank": (f"{CLP} S CCV@11 S@13 CCV", "S2"),
        "a closing CCV that does not open": (f"{CLP} S CCV~@11 LMB S CCV", "S2"),
        "and then a tune and a CCV": (f"{CLP} S CCV~@11 {CLP} S CCV@23", ""),
        "and then a tune alone": (f"{CLP} S CCV~@11 TUNE LMB S CCV", "S2"),
        "a late closing CCV opens nothing": (f"{CLP} S CCV@12:30 LMB S CCV", "S1 S2"),
        "a second opening CCV restarts nothing": ("TUNE CCV CCV@2 LMB S CCV@13", "S1"),
        "the next day without a tune": (f"{CLP} S CCV CCV@24 LMB S CCV", "S2"),
        "the next day": (f"{CLP} S CCV TUNE@24 CCV LMB S CCV", ""),
        "no tune": ("CCV LMB S CCV", "S1"),
        "the tune after the CCV": ("CCV TUNE LMB S CCV", "S1"),
        "the blank before the CCV, 12.1.2.2": ("TUNE LMB CCV S CCV", "S1"),
        "no closing CCV": (f"{CLP} S*2", "S1 S2"),
        "a failed closing CCV": (f"{CLP} S CCV! {CLP} S CCV", "S1"),
        "a failed opening CCV, 9.4.6.1": (f"TUNE CCV! {CLP} S CCV", "S1"),
        "a calibration without a tune, then with": (f"{FIVE} TUNE {FIVE} LMB S CCV", ""),
        "medium soil has its own blank": (f"{CLP} S S/soil LMB/soil S/soil CCV", "S2"),
        "low soil has its own CCV, 9.3.3.4": (f"{CLP} S LMB/soil-low S/soil-low CCV", "S2"),
        "both under one tune": (f"{CLP} S CCV CCV/soil-low LMB/soil-low S/soil-low CCV/soil-low", ""),
        "one is closed while the other goes on": (
            f"{CLP} CCV/soil-low LMB/soil-low S CCV@6 S/soil-low CCV/soil-low@12",
            "",
        ),
        "which does not lengthen its period": (
            f"{CLP} CCV/soil-low LMB/soil-low S CCV@6 S/soil-low CCV/soil-low@12:00:01",
            "S2",
        ),
    }
)
def test_clp(named, log, expected):
    assert named("epa-clp-voa", log) == expected


@cases(
    {
        "a short batch needs no closing CCV": (f"{BC} S*20 DUP", ""),
        "a calibration": ("IPC IBLK ICAL*3 ICV DLC LMB LCS S DUP", ""),
        "its blank after the standards": ("IPC ICAL*3 IBLK DLC ICV LCS LMB S DUP", ""),
        "no instrument blank": ("IPC ICAL*3 ICV DLC LMB LCS S DUP", "S1 DUP1"),
        "no second source": ("IPC IBLK ICAL*3 DLC LMB LCS S DUP", "S1 DUP1"),
        "no detection limit check": ("IPC IBLK ICAL*3 ICV LMB LCS S DUP", "S1 DUP1"),
        "a failed check of the old curve": (f"{BC} DLC! S DUP", "S1 DUP1"),
        "two levels": ("IPC IBLK ICAL*2 ICV DLC LMB LCS S DUP", "S1 DUP1"),
        "no performance check": ("CCV LMB LCS S DUP", "S1 DUP1"),
        "ending just inside 6 h": (f"{BC} S DUP S@6:09:59", ""),
        "ending at 6 h": (f"{BC} S DUP S@6:10", ""),
        "ending just outside 6 h": (f"{BC} S DUP S@6:10:01", "S1 DUP1 S2"),
        "and closed": (f"{BC} S DUP S@6:10:01 CCV", ""),
        "the 6 h run from the last CCV": (f"{BC} S DUP CCV@5 S@11", ""),
        "at 12 h": (f"{BC} S DUP S@12:10 CCV", ""),
        "just outside 12 h": (f"{BC} S DUP S@12:10:01 CCV", "S2"),
        "far outside 12 h": (f"{BC} S S@20 CCV DUP", "S2"),
        "at 24 h of the performance check": (f"{BC} S DUP CCV@11 S CCV@22 S@24", ""),
        "just outside it": (f"{BC} S DUP CCV@11 S CCV@22 S@24:00:01", "S3"),
        "21 samples": (f"{BC} S*20 DUP S", "S21"),
        "a second batch on the same CCV": (f"{BC} S*20 DUP LMB LCS S*2 DUP", ""),
        "the second batch has no duplicate": (f"{BC} S*20 DUP LMB LCS S*2", "S21 S22"),
        "the first batch has none": (f"{BC} S*20 LMB LCS S*2 DUP", samples(1, 20)),
        "two days": (f"{BC} S DUP IPC@24 CCV LMB LCS S DUP", ""),
        "the next day has no blank": (f"{BC} S DUP IPC@24 CCV LCS S DUP", "S2 DUP2"),
        "tomorrow's failed CCV spares a finished batch": (f"{BC} S DUP IPC@24 CCV!", ""),
        "today's does not": (f"{BC} S DUP CCV!", "S1 DUP1"),
    }
)
def test_bc(named, log, expected):
    assert named("bc-vh", log) == expected


@pytest.mark.parametrize("method", ["epa-8015c-gro", "epa-8015c-dro", "epa-8015c-solvents"])
@cases(
    {
        "a spike and its duplicate, 8.4.1": (f"{GRO} S*20 MS MSD CCV", ""),
        "a spike and a duplicate sample": (f"{GRO} S DUP S MS S CCV", ""),
        "the spikes ahead of the samples": (f"{GRO} S*20 MS MSD CCV LMB LCS MS MSD S CCV", ""),
        "a failed spike voids nothing": (f"{GRO} S MS! MSD CCV", ""),
        "spikes in a failed bracket are named alone": (f"{GRO} S CCV MS MSD CCV!", "MS1 MSD1"),
        "a calibration opens": ("IPC ICAL*5 LMB LCS S MS MSD CCV", ""),
        "no spike": (f"{GRO} S DUP CCV", "S1"),
        "a spike alone": (f"{GRO} S MS CCV", "S1"),
        "no blank": ("CCV IPC LCS S MS MSD CCV", "S1 MS1 MSD1"),
        "no LCS": ("CCV IPC LMB S MS MSD CCV", "S1 MS1 MSD1"),
        "no closing CCV, 7.6.1": (f"{GRO} S MS MSD CCV S", "S2"),
        "just inside 12 h": (f"{GRO} S MS MSD S@11:59:59 CCV", ""),
        "at 12 h, closed after it": (f"{GRO} S MS MSD S@12 CCV", ""),
        "just outside 12 h": (f"{GRO} S MS MSD S@12:00:01 CCV", "S2"),
        "a batch over two shifts": (f"{GRO} S CCV@11 IPC S@22 MS MSD CCV", ""),
        "each shift with its own CCVs": (f"{GRO} S CCV@11 IPC CCV S@22 MS MSD CCV", ""),
        "21 samples": (f"{GRO} S*21 MS MSD CCV", "S21"),
    }
)
def test_8015c(named, method, log, expected):
    assert named(method, log) == expected


@pytest.mark.parametrize(
    ("method", "expected"), [("epa-8015c-gro", "S2"), ("epa-8015c-dro", "S2"), ("epa-8015c-solvents", "")]
)
def test_only_fuels_need_a_retention_standard_each_shift(named, method, expected):
    assert named(method, f"{GRO} S MS MSD CCV@11 S@12:10:01 CCV") == expected
