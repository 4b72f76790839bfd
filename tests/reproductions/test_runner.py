import errno
import itertools
import json
import os
import re
import subprocess
import sys
import threading
from dataclasses import replace

import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from palmverify.cli import reproduce_progress
from palmverify.cli.progress import Meter
from palmverify.reproductions import catalogue, runner
from palmverify.reproductions.execution import fingerprint
from palmverify.reproductions.execution.cache import Cache
from palmverify.reproductions.execution.calling import Finished, call
from palmverify.reproductions.jobs import Job
from palmverify.reproductions.profiles import Profile
from palmverify.reproductions.runner import reproduce
from palmverify.reproductions.sources import Source
from tests.reproductions import toy


@pytest.fixture
def toy_command(tmp_path, monkeypatch, command):
    monkeypatch.setattr(catalogue, "EXPERIMENTS", (toy.experiment(tmp_path),))
    return lambda *more: command("reproduce", "toy", "--jobs", 1, "--out", tmp_path / "out", *more)


@pytest.fixture
def spawn(tmp_path, pytestconfig):
    processes = []

    def start(workers):
        arguments = [sys.executable, "-m", "tests.reproductions.toy", str(tmp_path), str(workers)]
        processes.append(subprocess.Popen(arguments, cwd=pytestconfig.rootpath))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


def test_a_second_run_repeats_no_job_and_no_drawing(tmp_path, toy_command):
    status, _, first = toy_command()
    assert (status, "runs: 4 to do, 0 cached; estimated duration 34 s on 1 worker" in first) == (0, True)
    assert "[4/4] solve(" in first
    _, _, second = toy_command()
    assert second.splitlines() == ["runs: 0 to do, 4 cached", "figures and tables: 0 to do, 1 cached"]
    assert (toy.started(tmp_path), toy.written(tmp_path)) == (toy.SEEDS, toy.expected())


def test_a_terminal_gets_a_bar_in_place_of_the_lines(toy_command, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    _, _, shown = toy_command()
    assert ("100%" in shown, "[4/4]" in shown) == (True, False)


def test_a_log_gets_a_line_while_a_long_job_runs(tmp_path, toy_command, monkeypatch):
    monkeypatch.setattr(reproduce_progress, "QUIET_SECONDS", 0.05)
    (tmp_path / "wait-1").touch()
    say = Meter.say

    def release(meter, text):
        say(meter, text)
        if text.startswith("runs 1/4;"):
            (tmp_path / "wait-1").unlink(missing_ok=True)

    monkeypatch.setattr(Meter, "say", release)
    deadline = threading.Timer(60, (tmp_path / "wait-1").unlink)
    deadline.start()
    shown = toy_command()[2]
    deadline.cancel()
    assert re.search(r"^runs 1/4; \d+ s so far$", shown, re.MULTILINE)


def test_a_repeated_item_is_counted_once_and_runs_alone_too(tmp_path):
    first = toy.experiment(tmp_path)
    again = first.repeated_as("slides/table-1", "Again")
    both = reproduce([again, first], Profile.SMOKE, tmp_path / "both", workers=1)
    assert [(entry.id, entry.repeats) for entry in both.entries] == [(again.id, first.id), (first.id, None)]
    assert [path.name for path in (tmp_path / "both").iterdir() if path.is_dir()] == ["toy"]
    (alone,) = reproduce([again], Profile.SMOKE, tmp_path / "alone", workers=1).entries
    assert (alone.repeats, "slides/table-1/objectives.csv" in alone.drawn.files) == (None, True)


def test_a_missing_set_is_one_line_and_no_stand_in_beside_real_data(tmp_path, monkeypatch):
    found = {"frey": Source("frey", "checksum"), "umist": Source("umist", remark="put it there")}
    monkeypatch.setattr(runner, "locate", lambda names: found)
    given = []
    experiments = [
        replace(
            toy.experiment(tmp_path, id), jobs=lambda setup: given.append([*setup.sources]) or {}, data=data
        )
        for id, data in (("toy/table-1", ("frey", "umist")), ("toy/table-2", ("umist",)))
    ]
    reproduce(experiments, Profile.SMOKE, tmp_path, workers=1)
    assert given == [["frey"], ["umist"]]
    assert (tmp_path / "index.html").read_text(encoding="utf-8").count(
        "Not at hand: Umist (put it there)"
    ) == 2


def test_items_share_their_equal_jobs(tmp_path):
    reproduce(
        [toy.experiment(tmp_path), toy.experiment(tmp_path, "toy/figure-1")],
        Profile.SMOKE,
        tmp_path,
        workers=1,
    )
    assert toy.started(tmp_path) == toy.SEEDS


def test_a_failed_job_loses_no_other_and_is_tried_again(tmp_path, toy_command):
    (tmp_path / "fail-1").touch()
    status, _, err = toy_command("--publish", tmp_path / "set")
    assert (status, "RuntimeError: planted" in err) == (1, True)
    assert toy.written(tmp_path) == toy.expected([0, 2, 3])
    assert json.loads((tmp_path / "out/results.json").read_text())["items"][0]["verdict"] == "inconclusive"
    assert list((tmp_path / "set").iterdir()) == []
    (tmp_path / "fail-1").unlink()
    assert toy_command()[0] == 0
    assert (toy.started(tmp_path), toy.written(tmp_path)) == ([*toy.SEEDS, 1], toy.expected())


def broken_assembly(setup, results):
    raise KeyError("planted")


def test_an_item_that_cannot_be_assembled_loses_no_other(tmp_path):
    broken = replace(toy.experiment(tmp_path, "toy/figure-1"), assemble=broken_assembly)
    result = reproduce([broken, toy.experiment(tmp_path)], Profile.SMOKE, tmp_path / "out", workers=1)
    assert result.problems == ["toy/figure-1: the item could not be assembled: KeyError: 'planted'"]
    assert toy.written(tmp_path) == toy.expected()


@pytest.mark.parametrize(
    "damage",
    [
        lambda b: b"",
        lambda b: b[:-9],
        lambda b: b[:-40] + bytes([b[-40] ^ 1]) + b[-39:],
        lambda b: b.replace(b" 1 ", b" 2 ", 1),
    ],
    ids=["empty", "cut", "one bit", "other format"],
)
def test_damaged_cache_entries_are_made_again(tmp_path, cache_folder, damage):
    toy.run(tmp_path)
    for entry in cache_folder.iterdir():
        entry.write_bytes(damage(entry.read_bytes()))
    toy.run(tmp_path)
    assert (toy.started(tmp_path), toy.written(tmp_path)) == (toy.SEEDS * 2, toy.expected())


def test_only_long_unused_entries_are_pruned(cache_folder):
    cache = Cache()
    for key in ("old", "used"):
        cache.write(key, Finished(key, 0, ""))
    (cache_folder / "notes.txt").touch()
    for file in cache_folder.iterdir():
        os.utime(file, (0, 0))
    cache.read("used")
    cache.prune()
    assert sorted(file.stem for file in cache_folder.iterdir()) == ["notes", "used"]


@pytest.mark.parametrize(
    ("changed", "reruns"),
    [
        ("library/methods/rule.py", True),
        ("reproductions/runs.py", True),
        ("reproductions/helper.py", True),
        ("reproductions/deep.py", True),
        ("reproductions/drawing.py", False),
        ("library/cli/app.py", False),
    ],
)
def test_the_key_follows_the_code_that_a_job_runs(tmp_path, monkeypatch, changed, reruns):
    files = dict.fromkeys(["library/methods/rule.py", "library/cli/app.py", "reproductions/drawing.py"], "")
    files["reproductions/runs.py"] = "def job():\n    from palmverify.reproductions import helper\n"
    files |= {"reproductions/helper.py": "from .deep import x\n", "reproductions/deep.py": "x = 1\n"}
    monkeypatch.setattr(fingerprint, "LIBRARY", tmp_path / "library")
    monkeypatch.setattr(fingerprint, "REPRODUCTIONS", tmp_path / "reproductions")
    monkeypatch.setattr(fingerprint, "_library", fingerprint._library.__wrapped__)
    monkeypatch.setattr(toy, "__file__", str(tmp_path / "reproductions/runs.py"))
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    before = fingerprint.job_code.__wrapped__(toy.__name__)
    (tmp_path / changed).write_text(files[changed] + "y = 2\n")
    assert (fingerprint.job_code.__wrapped__(toy.__name__) != before) == reruns


def test_a_job_is_named_by_its_data_and_not_by_their_place(tmp_path):
    here, moved, other = Source("a", "1", (tmp_path,)), Source("a", "1", (tmp_path / "b",)), Source("a", "2")
    names = [Job(toy.solve, cost=1, source=source).name for source in (here, moved, other)]
    assert names[0] == names[1] != names[2]


def test_a_job_has_one_thread():
    with threadpool_limits(2):
        pools = call(Job(threadpool_info, cost=0)).value
    assert {pool["num_threads"] for pool in pools} == {1}


def test_a_killed_run_loses_only_the_jobs_in_flight(tmp_path, cache_folder, spawn):
    gates = [tmp_path / "wait-2", tmp_path / "wait-3"]
    for gate in gates:
        gate.touch()
    runner = spawn(workers=2)
    toy.wait_until(lambda: len(toy.started(tmp_path)) == 4 and len(list(cache_folder.glob("[!.]*"))) == 2)
    workers = [psutil.Process(pid) for pid in set(toy.started(tmp_path, column=1))]
    runner.kill()
    toy.wait_until(lambda: all(map(has_ended, workers)))
    for gate in gates:
        gate.unlink()
    toy.run(tmp_path)
    assert (toy.started(tmp_path)[4:], toy.written(tmp_path)) == ([2, 3], toy.expected())


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_killed_worker_is_replaced_and_a_deadly_job_is_singled_out(tmp_path):
    (tmp_path / "die-once-0").touch()
    (tmp_path / "die-3").touch()
    (problem,) = toy.run(tmp_path, workers=2).problems
    assert "seed=3): its worker process died twice" in problem
    assert toy.written(tmp_path) == toy.expected([0, 1, 2])


def test_two_runs_at_once_end_with_one_whole_report(tmp_path, spawn):
    (tmp_path / "wait-3").touch()
    runners = [spawn(workers=1), spawn(workers=1)]
    toy.wait_until(lambda: toy.started(tmp_path).count(3) == 2)
    (tmp_path / "wait-3").unlink()
    assert [runner.wait() for runner in runners] == [0, 0]
    assert toy.written(tmp_path) == toy.expected()
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["index.html", "results.json", "toy"]
    assert json.loads((tmp_path / "out/results.json").read_text())["ok"]


# Four results and a drawing go to the cache, and then four files to the report.
@pytest.mark.parametrize("room", range(9))
def test_a_disk_that_fills_at_any_file_leaves_the_last_report_whole(tmp_path, toy_command, monkeypatch, room):
    def report():
        return {path: path.read_bytes() for path in (tmp_path / "out").rglob("*") if path.is_file()}

    def fsync(descriptor, calls=itertools.count()):
        if next(calls) >= room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    toy_command("--profile", "smoke")
    before = report()
    monkeypatch.setattr(os, "fsync", fsync)
    status, _, err = toy_command("--cache", tmp_path / "another cache")
    assert (status, "No space left on device. The last report is whole" in err) == (1, True)
    assert report() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["titan/table-9"], "there is no item 'titan/table-9'"),
        (["--jobs", "0"], "the number of workers"),
        (["--profile", "fast"], "'fast' is not one of"),
        (["--out", "README.md"], "cannot be used as a folder"),
        (["--publish", "."], "palmverify did not write"),
        (["--publish", "out"], "another folder"),
    ],
)
def test_bad_input_is_refused_before_any_job(tmp_path, toy_command, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "README.md").write_text("mine")
    status, _, err = toy_command(*arguments)
    assert (status, message in err, toy.started(tmp_path)) == (2, True, [])
