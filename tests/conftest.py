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
