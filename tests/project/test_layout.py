import tomllib
from fnmatch import fnmatch
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]
FLOORS = [ROOT / name for name in PROJECT["pyright"]["include"]]


def package(folder):
    return ".".join(["sparge", *folder.relative_to(ROOT).parts])


def test_every_package_in_the_tree_is_installed():
    found = [*ROOT.glob("*/__init__.py"), *(file for floor in FLOORS for file in floor.rglob("*.py"))]
    assert {"sparge", *(package(file.parent) for file in found)} == set(PROJECT["setuptools"]["packages"])


def test_every_data_file_is_installed():
    patterns = PROJECT["setuptools"]["package-data"]
    for floor in FLOORS:
        for file in floor.rglob("*"):
            if file.is_file() and file.suffix not in (".py", ".pyc"):
                assert any(
                    fnmatch(file.relative_to(floor).as_posix(), each) for each in patterns[package(floor)]
                ), file


def test_the_root_holds_no_other_python():
    assert [file.name for file in ROOT.glob("*.py")] == ["__init__.py"]
