import json
import os
import socket
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
import scipy.io

from palmverify.errors import InputError
from palmverify.reproductions.execution import cluster
from palmverify.reproductions.execution.calling import call
from palmverify.reproductions.jobs import Job
from palmverify.reproductions.sources import Source
from palmverify.reproductions.titan.nmf_jobs import factorise
from tests.reproductions import toy

distributed = pytest.importorskip("distributed")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def address(tmp_path_factory, pytestconfig):
    """A scheduler and two workers, each a process with a folder of its own, on loopback."""
    contact = tmp_path_factory.mktemp("scheduler") / "contact.json"
    environment = os.environ | {"PYTHONPATH": str(pytestconfig.rootpath), "PALMVERIFY_DATA": "nowhere"}
    processes = []

    def start(program, *arguments):
        line = [sys.executable, "-m", f"distributed.cli.dask_{program}", *LOOPBACK, *arguments]
        processes.append(subprocess.Popen(line, env=environment, cwd=tmp_path_factory.mktemp(program)))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", str(contact))
        toy.wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        found = json.loads(contact.read_text())["address"]
        for _ in range(2):
            start("worker", found, "--nthreads", "1", "--no-nanny", "--local-directory", ".")
        with distributed.Client(found, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=180)
        yield found
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_both_workers_take_jobs_and_give_the_local_numbers(tmp_path, address):
    assert toy.run(tmp_path, scheduler=address).problems == []
    assert toy.written(tmp_path) == toy.expected()
    assert len(set(toy.started(tmp_path, column=1)) - {os.getpid()}) == 2


def test_a_data_file_travels_with_its_job(address, empty_data, monkeypatch):
    scipy.io.savemat(empty_data / "umist.mat", {"M": np.random.default_rng(0).random((40, 30))})
    # A relative path leads nowhere from a worker's folder, as on a machine with another disk.
    monkeypatch.chdir(empty_data)
    source = Source("umist", "checksum", (Path("umist.mat"),))
    job = Job(factorise, cost=1, source=source, method="titan", rank=25, seed=0, sweeps=20, seconds=None)
    with closing(cluster.Cluster(address)) as pool:
        ((_, remote),) = pool.run({"key": job})
    assert np.array_equal(remote.value["error"], call(job).value["error"])


def test_a_worker_with_other_code_is_not_trusted(tmp_path, address, monkeypatch):
    monkeypatch.setattr(cluster, "job_code", lambda module: "a changed solver")
    problems = toy.run(tmp_path, scheduler=address).problems
    assert (len(problems), toy.started(tmp_path)) == (4, [])
    assert cluster.OTHER_CODE in problems[0]


def test_workers_with_several_threads_are_refused(address, monkeypatch):
    monkeypatch.setattr(distributed.Client, "nthreads", lambda self: {"a": 1, "b": 4})
    with pytest.raises(InputError, match="--nthreads 1"):
        cluster.Cluster(address)


def test_an_address_that_is_none_is_bad_input():
    with pytest.raises(InputError, match="no Dask scheduler answers"):
        cluster.Cluster("nonsense://127.0.0.1")


@pytest.mark.skipif(os.name != "posix", reason="the script needs bash")
def test_the_slurm_script_runs_and_listens_only_where_it_is_told(tmp_path, empty_data):
    programs = {
        "hostname": "echo 127.0.0.1",
        "srun": 'exec "$@"',
        "dask": f'exec "{sys.executable}" -m dask "$@"',
        "palmverify": f'exec "{sys.executable}" -m palmverify "$@"',
    }
    for name, line in programs.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{line}\n")
        (tmp_path / name).chmod(0o755)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    settings = {
        "PATH": f"{tmp_path}:{os.environ['PATH']}",
        "PALMVERIFY_PORT": str(port),
        "TMPDIR": str(tmp_path),
    }
    line = ["bash", Path(cluster.__file__).with_name("reproduce.sbatch"), "titan/table-3", "--out", "report"]
    script, listening, started = psutil.Popen(line, cwd=tmp_path, env=os.environ | settings), set(), set()

    def ended():
        with suppress(psutil.Error):
            started.update(script.children(recursive=True))
        for process in started:
            with suppress(psutil.Error):
                listening.update(each.laddr for each in process.net_connections() if each.status == "LISTEN")
        return script.poll() is not None

    try:
        toy.wait_until(ended)
    finally:
        for process in (script, *started):
            with suppress(psutil.Error):
                process.kill()
    assert (script.returncode, json.loads((tmp_path / "report/results.json").read_text())["ok"]) == (0, True)
    # The scheduler and the worker each have a port for Dask and one for HTTP.
    assert ({address.ip for address in listening}, len(listening) >= 4) == ({"127.0.0.1"}, True)


# Last, since the worker stays dead.
def test_the_job_of_a_killed_worker_moves_to_the_other(tmp_path, address):
    (tmp_path / "die-once-1").touch()
    assert toy.run(tmp_path, scheduler=address).problems == []
    assert (toy.started(tmp_path).count(1), toy.written(tmp_path)) == (2, toy.expected())
