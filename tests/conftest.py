from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


def _reference_folder(name):
    if not (SHARED / name).is_dir():
        pytest.skip(f"needs ../shared/{name}, whose files are not ours to redistribute")
    return SHARED / name


@pytest.fixture(scope="session")
def corpus():
    """Real vendor files."""
    return _reference_folder("corpus")


@pytest.fixture(scope="session")
def examples():
    """The APH worked example and real BFB spectra."""
    return _reference_folder("examples")


@pytest.fixture(scope="session")
def night(tmp_path_factory):
    """The data folder of a simulated night, run once for the same arguments. Copy it before changing it."""

    # Imported here so that the tests of one floor need only that floor.
    from sparge.acquisition.journal import Journal
    from sparge.cli.simulated import Night
    from sparge.cli.starters import example_samples
    from sparge.methods import load_method
    from sparge.reporting.folder import write_batch
    from sparge.sequencer.log import BatchLog
    from sparge.simulators.faults import parse_fault
    from sparge.simulators.tray_file import write_truth

    @cache
    def simulate(method_name, samples, faults, names):
        method = load_method(method_name)
        listed = example_samples(method, len(names) or samples, datetime.now(UTC))
        listed = [replace(sample, name=name) for sample, name in zip(listed, names, strict=False)] or listed
        folder = tmp_path_factory.mktemp("night")
        name, truth = Night(method, listed, faults=[parse_fault(text) for text in faults]).run(folder)
        with Journal(folder) as journal:
            write_truth(write_batch(BatchLog(journal, name)) / "truth.json", truth)
        return folder

    def night(method="massdep-vph", samples=3, faults=(), names=None):
        return simulate(method, samples, tuple(faults), tuple(names or ()))

    return night
