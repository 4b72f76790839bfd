"""A problem that a user names as `model.py:name`. Loading it runs that file."""

import importlib.util
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from palmverify.errors import InputError
from palmverify.parameters.base import Method
from palmverify.problem import Problem


@dataclass(frozen=True)
class Model:
    """A problem, its file, and the method that the file names `method`, if it does."""

    file: Path
    problem: Problem
    method: Method | None


def load_model(reference: str) -> Model:
    """Run `model.py` and take from it `name`, a `Problem` or a function of no arguments that returns one."""
    path, _, name = reference.rpartition(":")
    if reference.endswith(".py"):
        path, name = reference, "problem"
    file = Path(path)
    spec = importlib.util.spec_from_file_location("palmverify_model", file.resolve())
    if not path or spec is None or spec.loader is None:
        raise InputError(f"name the problem like model.py:problem, not {reference!r}")
    if not file.is_file():
        raise InputError(f"{file}: there is no such file")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    sys.path.insert(0, str(file.resolve().parent))  # as for a script, so that it can import its neighbours
    with blaming(file):
        spec.loader.exec_module(module)
    method = vars(module).get("method")
    return Model(file, _problem(vars(module), name, file), method if isinstance(method, Method) else None)


@contextmanager
def blaming(file: Path) -> Iterator[None]:
    """Turn an exception that passed through the user's file into an InputError with the line at fault."""
    try:
        yield
    except SyntaxError as error:
        raise InputError(f"{error.filename}, line {error.lineno}: {error.msg}") from error
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if Path(frame.filename) == file.resolve()]
        if not lines:
            raise
        raise InputError(f"{file}, line {lines[-1]}: {type(error).__name__}: {error}") from error


def _problem(names: dict[str, Any], name: str, file: Path) -> Problem:
    if name not in names:
        problems = [key for key, value in names.items() if isinstance(value, Problem)]
        raise InputError(f"{file} defines no {name!r}; its problems are: {', '.join(problems) or 'none'}")
    problem = names[name]
    if callable(problem):
        try:
            with blaming(file):
                problem = problem()
        except TypeError as error:
            raise InputError(f"{file}: {name} must take no arguments") from error
    if not isinstance(problem, Problem):
        raise InputError(f"{file}: {name} must give a palmverify.Problem, not a {type(problem).__name__}")
    return problem
