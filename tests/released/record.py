"""Keep what a release offers and stores, for `test_promises.py` to hold later versions to.

With that release installed, run `python tests/released/record.py`. It writes a folder named after the
version, which is then never changed. The folder 0.1.0 was written by commit a856f15.
"""

import contextlib
import inspect
import io
import json
import pkgutil
import shutil
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np
import typer
from PIL import Image

import palmverify as pv
from palmverify.cli import app, main

MATRIX = np.add.outer(np.arange(6.0), np.arange(5.0) ** 2) % 5 + 0.5
MODEL = """import palmverify as pv
problem = pv.Problem(lambda z: z[0] @ z[0], [pv.Block(lambda z: 2 * z[0], 2.0)])
"""
FIT = "--rank 2 --max-iterations 4 --json"
# Each prints JSON, or writes files, or both.
COMMANDS = {
    "audit-log": "audit log.csv --json",
    "audit-iterates": "audit iterates.npz --problem model.py:problem --method PALM(gamma=3) --json",
    "claims": "claims palm/lemma-3.2 palm-i/lemma-3.1 --smoke --json",
    "sparse-nmf": f"fit sparse-nmf matrix.npy {FIT} --out factors.npz",
    "completion": f"fit completion ratings.csv {FIT} --out factors.mat",
    "fringes": "fringes image.png --max-iterations 2 --out . --json",
    "reproduce": "reproduce titan/table-1 --profile smoke --jobs 1 --cache cache --out .",
}
WRITTEN = {
    "sparse-nmf": "factors.npz",
    "completion": "factors.mat",
    "fringes": "layers.npz",
    "reproduce": "results.json",
}


def problem():
    """A quadratic over two discs, on which every method runs."""
    ball = pv.sets.Ellipsoid([1.0, 1.0])
    return pv.Problem(
        lambda z: z[0] @ z[0] + z[1] @ z[1] + z[0] @ z[1] - 3 * z[0][0],
        [
            pv.Block(lambda z: 2 * z[0] + z[1] - [3, 0], 2.0, ball, convex=True),
            pv.Block(lambda z: 2 * z[1] + z[0], 2.0, ball, convex=True),
        ],
        joint_lipschitz=3.0,
    )


def results():
    """Runs and reports, by the names of their files."""
    methods = {
        "palm": pv.PALM([1.5, 2]),
        "ipalm": pv.IPALM(0.1),
        "titan": pv.TITAN(
            extrapolation=pv.extrapolations.HeavyBall(), order=pv.orders.Repeated(2), restart=True
        ),
        "inexact": pv.InexactPALM(3, pv.schedules.Geometric(0.1, 0.5)),
    }
    start = ([0.3, 0.6], [-0.5, 0.4])
    runs = {name: pv.solve(problem(), start, m, 5, 0, record=name != "palm") for name, m in methods.items()}
    faulty = pv.Trace(problem(), [start, ([0.9, 0.1], [2, 0.3]), ([np.nan, 0], [0, 0])], pv.PALM(2))
    return {f"{name}-run": run for name, run in runs.items()} | {
        "titan-report": pv.audit(runs["titan"]),
        "inexact-report": pv.audit(runs["inexact"]),
        "violated-report": pv.audit(faulty),
    }


def run_command(name):
    """Run one of the commands on small inputs in the current folder, and give what it prints."""
    np.save("matrix.npy", MATRIX)
    np.savez("iterates.npz", x=np.outer(0.5 ** np.arange(8), [1, 2]))
    Path("model.py").write_text(MODEL)
    Image.fromarray(np.uint8(100 + 30 * np.sin(np.add.outer(np.arange(9), np.arange(9))))).save("image.png")
    rows = (f"{k},{1 + 0.64**k!r},{0.8**k!r}\n" for k in range(30))
    Path("log.csv").write_text("iteration,objective,step_norm\n" + "".join(rows))
    rows = (f"user{i},{j},{x}\n" for (i, j), x in np.ndenumerate(MATRIX) if i != j)
    Path("ratings.csv").write_text("user,item,rating\n" + "".join(rows))
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
        main(COMMANDS[name].split())
    return printed.getvalue()


def modules():
    """Every import path. An editable install keeps two packages outside the main folder."""
    roots = map(import_module, ("palmverify", "palmverify.reproductions", "palmverify.proofs_checks"))
    found = {m.name for root in roots for m in pkgutil.walk_packages(root.__path__, f"{root.__name__}.")}
    return sorted(found - {"palmverify.__main__"})


def public_names():
    """Each name in an `__all__`, and each that the module behind such a name defines."""
    names = {}
    waiting, seen = [pv, import_module("palmverify.proofs_checks")], set()
    while waiting:
        module = waiting.pop()
        if module in seen or not module.__name__.startswith("palmverify"):
            continue
        seen.add(module)
        own = [n for n, v in vars(module).items() if getattr(v, "__module__", None) == module.__name__]
        for name in getattr(module, "__all__", own):
            value = getattr(module, name)
            if inspect.ismodule(value):
                waiting.append(value)
            elif not name.startswith("_"):
                names[f"{module.__name__}:{name}"] = value
    # A user may import a public thing from the module that defines it, and a pickle does.
    homes = {f"{v.__module__}:{v.__name__}": v for v in names.values() if hasattr(v, "__qualname__")}
    return names | {name: v for name, v in homes.items() if name.startswith("palmverify")}


def usage(thing):
    """How a function or a class may be called, and the public members of a class."""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        parameters = []
    named = [p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    classes = [c for c in getattr(thing, "__mro__", ()) if c.__module__.startswith("palmverify")]
    members = {name for c in classes for name in (*vars(c), *vars(c).get("__annotations__", ()))}
    return {
        "positional": [p.name for p in named if p.kind is p.POSITIONAL_OR_KEYWORD],
        "keywords": [p.name for p in named if p.kind is p.KEYWORD_ONLY],
        "required": [p.name for p in named if p.default is p.empty],
        "members": sorted(name for name in members if not name.startswith("_")),
    }


def options(command=None, path="palmverify"):
    """Each command with each of its options, as `palmverify audit --json`."""
    command = command or typer.main.get_command(app)
    for parameter in command.params:
        yield from (f"{path} {flag}" for flag in parameter.opts + parameter.secondary_opts if flag[0] == "-")
    for name, child in getattr(command, "commands", {}).items():
        yield from options(child, f"{path} {name}")


def record(folder):
    folder.mkdir()
    (folder / "modules.txt").write_text("\n".join(modules()) + "\n")
    (folder / "options.txt").write_text("\n".join(sorted(options())) + "\n")
    names = (json.dumps({"name": name, **usage(value)}) for name, value in sorted(public_names().items()))
    (folder / "names.jsonl").write_text("\n".join(names) + "\n")
    for name, result in results().items():
        pv.save(result, folder / f"{name}.npz")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for name, command in COMMANDS.items():
            printed = run_command(name)
            if "--json" in command:
                (folder / f"{name}.json").write_text(json.dumps(json.loads(printed)) + "\n")
            if name in WRITTEN:
                shutil.copy(WRITTEN[name], folder)
        entries = sorted(Path("cache").glob("*.palmverify-job"), key=lambda path: path.stat().st_size)
        shutil.copy(entries[0], folder)


if __name__ == "__main__":
    record(Path(__file__).resolve().parent / pv.__version__)
