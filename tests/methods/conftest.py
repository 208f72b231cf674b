import pytest

from sparge.methods import load_method


@pytest.fixture
def own(tmp_path):
    """Loads a laboratory's file with this text."""

    def load(text, extends="massdep-vph"):
        file = tmp_path / "method.toml"
        file.write_text((f'extends = "{extends}"\n' if extends else "") + text, encoding="utf-8")
        return load_method(file)

    return load
