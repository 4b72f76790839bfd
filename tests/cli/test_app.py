import json
import os
import subprocess
import sys
import time

import pytest

import palmverify as pv
from palmverify.cli.progress import Meter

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


@pytest.mark.skipif(sys.platform == "win32", reason="it makes a POSIX pipe")
def test_an_output_never_replaces_a_pipe(command, write, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    status, _, err = command("audit", write("iteration,objective\n0,9\n1,2\n"), "--html", tmp_path / "pipe")
    assert (status, "pipe or a device" in err, (tmp_path / "pipe").is_fifo()) == (2, True, True)


@pytest.mark.parametrize("terminal", [True, False])
@pytest.mark.parametrize("name", ["fringes", "fit sparse-nmf --rank 1 --audit-sweeps 1"])
def test_a_terminal_gets_a_bar_and_a_log_gets_lines(command, write, tmp_path, monkeypatch, name, terminal):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    if terminal:
        monkeypatch.setenv("FORCE_COLOR", "1")
    image = write(b"P5 9 9 255 " + bytes(50 + 37 * k % 101 for k in range(81)), "image.pgm")
    _, out, err = command(*name.split(), image, "--max-iterations", 3, "--json")
    assert json.loads(out)["iterations"] == 3
    assert ("━" in err, "\x1b" in err) == (terminal, terminal)
    assert terminal or "sweep 1 of 3: objective" in err


def test_a_log_hears_of_a_task_that_cannot_count_its_work(capsys, monkeypatch):
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    shown, deadline = "", time.monotonic() + 30
    with Meter(seconds_between_lines=0.01) as meter, meter.waiting("auditing"):
        while "\n" not in shown and time.monotonic() < deadline:
            time.sleep(0.02)
            shown += capsys.readouterr().err
    assert "s so far" in shown
