"""The worked example in docs/adding-a-device.md, installed as another package would be."""

import re
import sys
import tomllib
from pathlib import Path

import pytest

from sparge import drivers, model
from sparge.drivers import load_bench, open_bench
from sparge.drivers.registry import DEVICES, ROLES
from sparge.model.errors import BenchError, InputError
from tests.drivers.peers import Script, bench_text, read, rtu, virtually
from tests.drivers.rig import Rig

DOCS = Path(__file__).parents[2] / "docs"
BLOCKS = dict(
    re.findall(r"```\w+\n# (\S+)\n(.*?)```", (DOCS / "adding-a-device.md").read_text("utf-8"), re.DOTALL)
)


@pytest.fixture
def bench_path(tmp_path, monkeypatch):
    site = tmp_path / "site"
    info = site / "sparge_eurotherm-1.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Name: sparge-eurotherm\nVersion: 1\n", encoding="utf-8")
    entries = ""
    for group, names in tomllib.loads(BLOCKS["pyproject.toml"])["project"]["entry-points"].items():
        entries += f"[{group}]\n" + "".join(f"{name} = {target}\n" for name, target in names.items())
    (info / "entry_points.txt").write_text(entries, encoding="utf-8")
    (site / "sparge_eurotherm.py").write_text(BLOCKS["sparge_eurotherm.py"], encoding="utf-8")
    monkeypatch.syspath_prepend(site)
    text = re.sub(r"\[gc\].*?\n\n", BLOCKS["bench.toml"], bench_text("purge-and-trap"), flags=re.DOTALL)
    (site / "bench.toml").write_text(text, encoding="utf-8")
    yield site / "bench.toml"
    sys.modules.pop("sparge_eurotherm", None)


def test_the_added_device_and_role_guard_a_bench(bench_path, tmp_path):
    script = Script(*rtu(read(1, 150), read(75, 0), read(75, 0b10)))

    async def main():
        rig = Rig(tmp_path, "purge-and-trap")

        def connect(name):
            return (script if name == "transfer-line" else rig).connect(name)

        async with open_bench(load_bench(bench_path), connect) as bench:
            await bench.check()
            with pytest.raises(BenchError, match="transfer-line: an alarm is on"):
                await bench.check()

    virtually(main())
    script.verify()


def test_every_class_that_the_page_names_is_public():
    page = (DOCS / "adding-a-device.md").read_text("utf-8")
    named = set(re.findall(r"`([A-Z][a-z]\w+)`", page)) - {"Settings"}
    assert named - {*drivers.__all__, *model.__all__} == set()
    assert set(re.findall(r"from (sparge\S*) import", page)) == {"sparge.drivers", "sparge.model"}


def test_added_names_are_suggested(bench_path):
    text = bench_path.read_text("utf-8").replace("eurotherm-3200", "eurotherm").replace("guarded", "garded")
    bench_path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=r"(?s)did you mean 'eurotherm-3200'.*did you mean 'guarded'"):
        load_bench(bench_path)


def test_a_package_that_cannot_be_loaded_is_named(bench_path):
    (bench_path.parent / "sparge_eurotherm.py").write_text("import no_such_module", encoding="utf-8")
    with pytest.raises(InputError, match="sparge_eurotherm:Eurotherm3200 cannot be loaded"):
        load_bench(bench_path)


def test_the_reference_has_every_key_and_unconfirmed_fact():
    page = (DOCS / "bench-file.md").read_text("utf-8")
    keys = {key for each in (*DEVICES.values(), *ROLES.values()) for key in each.Settings.model_fields}
    assert [key for key in keys if f"`{key}`" not in page] == []
    assert [fact for each in DEVICES.values() for fact in each.unconfirmed if fact not in page] == []
