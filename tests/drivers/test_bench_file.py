import pytest

from sparge.drivers import load_bench
from sparge.model.bench import Capabilities
from sparge.model.errors import InputError
from tests.drivers.peers import bench_text


@pytest.fixture
def load(tmp_path):
    def load(template="purge-and-trap", *changes, encoding="utf-8", **variables):
        text = bench_text(template, **variables)
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        (tmp_path / "bench.toml").write_text(text, encoding=encoding)
        return load_bench(tmp_path / "bench.toml")

    return load


@pytest.mark.parametrize(
    ("template", "variables", "capabilities"),
    [
        ("purge-and-trap", {}, Capabilities("purge-and-trap", 97, heats_vials=True)),
        ("canister", {}, Capabilities("canister", 45, meters_volume=True)),
        ("contact-closure", {}, Capabilities("purge-and-trap", 100, reorders=False)),
        (
            "contact-closure",
            {"purge_permission": False},
            Capabilities("purge-and-trap", 100, reorders=False, takes_ahead=True),
        ),
        (
            "contact-closure",
            {"purge_permission": False, "inlet": "syringe"},
            Capabilities("syringe", 100, reorders=False),
        ),
    ],
)
def test_each_template_loads(load, template, variables, capabilities, tmp_path):
    bench = load(template, detectors=["pid", "fid", "ms"], **variables)
    assert bench.capabilities == capabilities
    assert (bench.folder, bench.poll_s, bench.simulation.tray) == (tmp_path, 15, "simulated-tray.json")
    assert [each.kind for each in bench.detectors.values()] == ["analog", "analog", "vendor-files"]
    assert (bench.detectors["ms"].late_s, bench.detectors["ms"].clock_tolerance_s) == (300, 120)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_notepad_saves_it(load, encoding):
    assert load("canister", ('"pA"', '"µV"'), encoding=encoding).detectors["fid"].unit == "µV"


MISTAKES = [
    ("poll_s =", "pol_s =", "pol_s: unknown key; did you mean 'poll_s'?"),
    ('"watlow-pm"', '"watlow"', "devices.trap-heater.driver: 'watlow' is unknown; did you mean 'watlow-pm'?"),
    ('driver = "alicat', 'drivr = "alicat', "devices.flow.driver: is required; is it misspelt as 'drivr'?"),
    ("watchdog_s", "watchdog", "devices.io.watchdog: unknown key; did you mean 'watchdog_s'?"),
    ("socket://127.0.0.1:5001", "127.0.0.1:5001", "devices.selector-1.link: '127.0.0.1:5001' is no link"),
    ('drain = "io:5"', 'drain = "io:1"', "gc.start: 'io:1' is already used by sampler.drain"),
    ('rinse = "io:6"', 'rinse = "io:23"', "sampler.rinse: io has channels 0 to 22, not 23"),
    ('purge = "io:4"', 'purge = "4"', "sampler.purge: '4' is not a line"),
    ('"trap-valve"  #', '"trap-vlave"  #', "no device 'trap-vlave'; did you mean 'trap-valve'?"),
    ("stirrer =", "stirer =", "sampler.stirer: unknown key; did you mean 'stirrer'?"),
    ('meter = "fid-meter"', 'meter = "io"', "detectors.fid.meter: 'io' is the wrong kind of device"),
    ("range_v = 10", "range_v = 5", "detectors.fid.range_v: the meter has no 5 V range"),
]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        *MISTAKES,
        ("version = 1", "version = 2", "version: 2 is newer than this Sparge reads (1)"),
        ("first = 34", "first = 35", "selector-2 hangs on port 34, so its `first` must be 34, not 35"),
        ("ports = 32", "ports = 34", "none can be above 99"),
        (":5002", ":5001", "devices.selector-2.link: 'socket://127.0.0.1:5001' is already used"),
        (":5002", ":70000", "devices.selector-2.link"),
        ('vial_heater = "vial-heater"', 'vial_heater = "trap-heater"', "already used by sampler.trap_heater"),
        ('vial_power = "io:7"', "", "sampler.vial_power: is required"),
        ('start = "io:1"', "", "gc.start: is required"),
        ('"analog"', '"vendor-file"', "did you mean 'vendor-files'?"),
        ("[gc]", "[gcs]", "gcs: unknown key; did you mean 'gc'?"),
        ("[detectors.fid]", "[detectors]", "detectors.kind: input should be a valid dictionary"),
        ('selectors = ["selector-1", "selector-2", "selector-3"]', "selectors = []", "sampler.selectors"),
    ],
)
def test_a_mistake_is_named_by_its_key(load, old, new, message):
    with pytest.raises(InputError) as raised:
        load("purge-and-trap", (old, new))
    assert message in str(raised.value)
    assert all("bench.toml: " in problem for problem in raised.value.problems)


def test_all_mistakes_are_reported_at_once(load):
    with pytest.raises(InputError) as raised:
        load("purge-and-trap", *((old, new) for old, new, _ in MISTAKES))
    assert len(raised.value.problems) == len(MISTAKES)
    assert all(message in str(raised.value) for *_, message in MISTAKES)


def test_a_windows_path_is_never_misread(load):
    assert load("canister", ('"ms-files"', r"'D:\new'"), detectors=["ms"]).detectors["ms"].folder == r"D:\new"
    with pytest.raises(InputError, match=r"line \d+: .*single quotes"):
        load("canister", ('"ms-files"', r'"D:\new"'), detectors=["ms"])


def test_only_a_counting_input_can_catch_the_start_contact(load):
    with pytest.raises(InputError, match=r"sampler\.started: io has no input that counts"):
        load("contact-closure", ("moxa-e1214", "labjack-t7"))
