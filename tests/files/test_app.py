import subprocess
import sys

import pytest

import palmverify as pv

COMMANDS = ["", "audit", "claims", "data", "fit", "fit sparse-nmf", "fit completion", "fringes", "reproduce"]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_help_has_an_example(command, name):
    status, out, _ = command(*name.split(), "--help")
    assert status == 0
    assert f"Example: palmverify {name}" in " ".join(out.split())


def test_help_does_not_import_numpy():
    arguments = [sys.executable, "-X", "importtime", "-m", "palmverify", "--help"]
    imports = subprocess.run(arguments, capture_output=True, text=True, check=True).stderr
    assert "typer" in imports
    assert "numpy" not in imports


def test_version(command):
    assert command("--version") == (0, f"palmverify {pv.__version__}\n", "")


def test_a_missing_file(command):
    assert command("audit", "absent.csv") == (2, "", "palmverify: absent.csv: there is no such file\n")


def test_a_missing_extra_gives_its_install_command(command, write, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    path = write(b"\x89HDF\r\n\x1a\n", "m.h5")
    status, _, err = command("fit", "sparse-nmf", path, "--rank", 1)
    assert status == 2
    assert 'pip install ".[hdf5]"' in err


def test_a_report_prints_in_a_legacy_code_page(write, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    log = write("iteration,objective,step_norm\n0,4.00,\n1,2.00,1.0\n")
    printed = subprocess.run(
        [sys.executable, "-m", "palmverify", "audit", log], capture_output=True, check=True
    )
    assert b"holds" in printed.stdout
