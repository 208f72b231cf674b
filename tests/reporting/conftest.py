import shutil
import subprocess

import pytest

from sparge.acquisition.journal import Journal


@pytest.fixture
def journal(tmp_path):
    with Journal(tmp_path / "data", create=True, durable=False) as opened:
        yield opened


@pytest.fixture(scope="session")
def pdf_pages():
    """The text of each page, as a reader that we did not write sees it."""
    if not shutil.which("pdftotext"):
        pytest.skip("needs pdftotext, from poppler-utils")

    def read(path):
        done = subprocess.run(["pdftotext", "-layout", path, "-"], capture_output=True, check=True)
        return done.stdout.decode("utf-8").split("\f")[:-1]

    return read
