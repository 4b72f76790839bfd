"""A small experiment whose jobs leave a record, and can be made to wait, fail or die."""

import os
import signal
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np

import palmverify as pv
from palmverify.reproductions.experiment import Experiment
from palmverify.reproductions.items import Item, Table
from palmverify.reproductions.jobs import Job
from palmverify.reproductions.profiles import Profile
from palmverify.reproductions.runner import reproduce

SEEDS = [0, 1, 2, 3]


def objective(seed):
    target = np.random.default_rng(seed).standard_normal(5)
    block = pv.Block(gradient=lambda z: z[0] - target, lipschitz=3.0, term=pv.terms.L1(0.1))
    problem = pv.Problem(lambda z: 0.5 * np.sum((z[0] - target) ** 2), [block])
    return float(pv.solve(problem, (np.zeros(5),), max_iterations=5, tolerance=0).objective[-1])


def solve(seed, folder):
    """A file `ORDER-SEED` in the folder tells the job what to do first."""
    folder = Path(folder)
    with (folder / "started").open("a") as record:
        record.write(f"{seed} {os.getpid()}\n")
    while (folder / f"wait-{seed}").exists():
        time.sleep(0.02)
    if (folder / f"fail-{seed}").exists():
        raise RuntimeError("planted")
    if (folder / f"die-once-{seed}").exists():
        (folder / f"die-once-{seed}").unlink()
        os.kill(os.getpid(), signal.SIGKILL)
    if (folder / f"die-{seed}").exists():
        os.kill(os.getpid(), signal.SIGKILL)
    return objective(seed)


def jobs(folder, setup):
    return {seed: Job(solve, cost=10 - seed, seed=seed, folder=str(folder)) for seed in SEEDS}


def assemble(setup, results):
    table = Table("objectives", "", ("seed", "objective"), sorted(results.items()))
    return Item("four runs", "none", tables=[table])


def experiment(folder, id="toy/table-1"):
    return Experiment(id, "A toy", partial(jobs, folder), assemble)


def run(folder, workers=1, **options):
    return reproduce([experiment(folder)], Profile.SMOKE, folder / "out", workers=workers, **options)


def started(folder, column=0):
    """The seeds of the jobs that have started, in order; or, from column 1, their process ids."""
    record = folder / "started"
    return [int(line.split()[column]) for line in record.read_text().splitlines()] if record.exists() else []


def written(folder):
    return (folder / "out/toy/table-1/objectives.csv").read_text()


def expected(seeds=SEEDS):
    return "seed,objective\n" + "".join(f"{seed},{objective(seed)!r}\n" for seed in seeds)


def wait_until(condition):
    """The deadline only keeps a broken test from hanging."""
    deadline = time.monotonic() + 180
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the condition never came true")
        time.sleep(0.02)


if __name__ == "__main__":
    from tests.reproductions import toy

    toy.run(Path(sys.argv[1]), workers=int(sys.argv[2]))
