"""The manual's commands and examples, run as they are written."""

import importlib
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
import typer.main

from sparge.cli.app import app

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    """Each as (the file name after the language, the text)."""
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}(?: (\S+))?\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


@pytest.mark.skipif(os.name != "posix" or not shutil.which("bash"), reason="needs bash")
@pytest.mark.timeout(540)
@pytest.mark.parametrize("page", ["first-night.md", "worklists.md", "data-folder.md"])
def test_a_page_works_word_for_word(page, tmp_path):
    for name, text in blocks(page, "csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
    script = "".join(text for _, text in blocks(page, "sh"))
    assert "sparge" in script
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with (tmp_path / "output.txt").open("w+", encoding="utf-8") as output:
        shell = subprocess.Popen(
            ["bash", "-exc", script],
            cwd=tmp_path,
            env=os.environ | {"PATH": path},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        try:
            status = shell.wait(500)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGTERM)
        output.seek(0)
        assert status == 0, output.read()[-3000:]


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("".join(text for _, text in blocks("python-api.md", "python")), names)
    assert "peak" in names


@pytest.mark.parametrize("floor", sorted(path.parent.name for path in ROOT.glob("*/__init__.py")))
def test_every_public_name_is_in_the_manual(floor):
    module = importlib.import_module(f"sparge.{floor}")
    text = "".join(
        (ROOT / "docs" / page).read_text(encoding="utf-8") for page in ("python-api.md", "adding-a-device.md")
    )
    assert [
        name for name in module.__all__ if not (hasattr(module, name) and re.search(rf"\b{name}\b", text))
    ] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_option_and_link_on_a_page_exists(page):
    text = page.read_text(encoding="utf-8")
    for line in re.findall(r"`sparge ([a-z][^`]*)`|^sparge (.*)$", text, re.MULTILINE):
        command, words = typer.main.get_command(app), shlex.split("".join(line), comments=True)
        while words and hasattr(command, "commands") and not words[0].startswith("-"):
            assert words[0] in command.commands, line
            command = command.commands[words.pop(0)]
        known = {flag for each in command.params for flag in (*each.opts, *each.secondary_opts)}
        assert {word for word in words if word.startswith("--")} <= known, line
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
