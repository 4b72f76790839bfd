"""The examples in the docstrings, the manual and the README run, and the Makefile knows every item."""

import doctest
import importlib
import pkgutil
import re
import subprocess
from pathlib import Path

import pytest

import palmverify
import palmverify.proofs_checks
import palmverify.reproductions
from palmverify.reproductions.catalogue import EXPERIMENTS

ROOT = Path(__file__).parent.parent
EXAMPLE = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE)
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if EXAMPLE.search(page.read_text("utf-8"))
]
PACKAGES = (palmverify, palmverify.proofs_checks, palmverify.reproductions)


def modules_with_examples():
    found = {
        m.name: m
        for package in PACKAGES
        for m in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    }
    sources = {name: Path(module.module_finder.find_spec(name).origin) for name, module in found.items()}
    return sorted(name for name, source in sources.items() if ">>> " in source.read_text("utf-8"))


@pytest.mark.parametrize("name", modules_with_examples())
def test_docstring_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert attempted > 0
    assert failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for code, shown in EXAMPLE.findall(page.read_text("utf-8")):
        exec(compile(code, str(page), "exec"), namespace)
        printed = capsys.readouterr().out
        assert not shown or doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed


def test_make_help_lists_every_item():
    shown = subprocess.run(
        ["make", "-s", "help"], cwd=ROOT, capture_output=True, text=True, check=True
    ).stdout
    assert re.findall(r"make (\S+/\S+)$", shown, re.MULTILINE) == [
        experiment.id for experiment in EXPERIMENTS
    ]
