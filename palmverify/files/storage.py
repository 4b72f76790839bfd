"""Saving and loading runs and reports: an .npz archive of plain arrays, with a JSON description."""

import dataclasses
import json
import math
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any, NoReturn

import numpy as np

from palmverify import __version__
from palmverify.atomic import atomic_path
from palmverify.errors import InputError
from palmverify.files.containers.numpy_files import npz_variables
from palmverify.files.containers.variable import Variable
from palmverify.files.formats import Format, detect_format
from palmverify.files.guards import FilePath, reading
from palmverify.files.settings import settings_classes
from palmverify.identification.found import Family, Identified
from palmverify.monitors.check import Cause, Check, Evidence, Kind, Subject, Verdict
from palmverify.monitors.rates import Rate, RateKind
from palmverify.parameters.base import Default, Method
from palmverify.problem import Block, Problem
from palmverify.reporting.report import Report
from palmverify.run import Run, Status
from palmverify.updates import Update

FORMAT = 2
_DESCRIPTION = "palmverify.json"
_RECORDS: tuple[type, ...] = (
    *(Run, Status, Update),
    *(Report, Check, Cause, Rate, RateKind, Verdict, Kind, Evidence, Subject, Identified, Family),
)


def save(result: Run | Report, path: FilePath) -> None:
    """Write a run or a report to one file, conventionally `.npz`. No code and no pickle is stored.

    So a run's problem is left out, and so is a method that holds a function of yours.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import palmverify as pv
    >>> problem = pv.Problem(lambda z: np.sum(z[0] ** 2), [pv.Block(lambda z: 2 * z[0], 2.0)])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     pv.save(pv.solve(problem, ([1.0],), max_iterations=3), pathlib.Path(folder, "run.npz"))
    ...     pv.load(pathlib.Path(folder, "run.npz")).iterations
    3
    """
    if not isinstance(result, Run | Report):
        raise InputError(f"save takes a run or a report, and then a path; not a {type(result).__name__}")
    encoder = _Encoder()
    description = {"format": FORMAT, "version": __version__, "content": encoder.encode(result)}
    with atomic_path(path) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(_DESCRIPTION, json.dumps(description, allow_nan=False))
        for name, array in encoder.arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as stream:
                np.save(stream, array, allow_pickle=False)


def load(path: FilePath, problem: Problem | None = None, method: Method | None = None) -> Any:
    """Read the `Run` or the `Report` that `save` wrote, in this release or an earlier one.

    Parameters
    ----------
    problem
        The run's problem. With it, the run can be audited again.
    method
        The run's method, needed for an audit only if it held a function and so was not saved.

    Examples
    --------
    >>> load("absent.npz")
    Traceback (most recent call last):
    palmverify.errors.InputError: absent.npz: there is no such file
    """
    if not is_saved(path):
        raise InputError(f"{path}: this is not a file that palmverify.save wrote")
    with reading(path) as file:
        with zipfile.ZipFile(file) as archive:
            arrays = {variable.name: variable for variable in npz_variables(archive)}
            result = _decode(_content(archive), arrays)
        if isinstance(result, Run):
            return _completed(result, problem, method)
        if not isinstance(result, Report):
            raise ValueError("it holds neither a run nor a report")
        return result


def is_saved(path: FilePath) -> bool:
    """Whether `save` wrote this file."""
    with reading(path) as file:
        if file.is_dir() or detect_format(file) not in (Format.NPZ, Format.IMAGES):
            return False
        with zipfile.ZipFile(file) as archive:
            return _DESCRIPTION in archive.namelist()


def _content(archive: zipfile.ZipFile) -> Any:
    description = json.loads(archive.read(_DESCRIPTION))
    if description["format"] > FORMAT:
        raise InputError(
            f"it has format {description['format']}, from a newer palmverify; "
            f"version {__version__} reads up to format {FORMAT}, so upgrade it"
        )
    return description["content"]


@dataclass(frozen=True)
class UnsavedMethod(Method):
    """Stands in a loaded run for a method that held a function."""

    description: str


class _HoldsCodeError(Exception):
    """A value is not made of numbers, text and palmverify's own settings."""


def _classes() -> dict[str, type]:
    return settings_classes() | {record.__name__: record for record in (*_RECORDS, UnsavedMethod)}


class _Encoder:
    """Turns a result into JSON values, and sets its arrays aside under the names of their fields."""

    def __init__(self) -> None:
        self.arrays: dict[str, np.ndarray] = {}
        self._names = {value: name for name, value in _classes().items()}

    def encode(self, value: Any, place: tuple[str, ...] = ()) -> Any:
        if isinstance(value, Problem):
            return None
        if isinstance(value, Method):
            try:
                return self._record(value, place)
            except _HoldsCodeError:
                return self._record(UnsavedMethod(type(value).__name__), place)
        if isinstance(value, np.ndarray):
            self.arrays[".".join(place)] = value
            return {"array": ".".join(place)}
        if isinstance(value, list | tuple):
            return [self.encode(item, (*place, str(k))) for k, item in enumerate(value)]
        if isinstance(value, Mapping):
            return {"items": self.encode(list(value.items()), place)}
        if isinstance(value, Default):
            return {"default": value}
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"float": str(value)}
        if isinstance(value, None | int | float | str) and not isinstance(value, Enum):
            return value
        return self._record(value, place)

    def _record(self, value: Any, place: tuple[str, ...]) -> dict[str, Any]:
        if type(value) not in self._names:
            raise _HoldsCodeError(f"{'.'.join(place)} is a {type(value).__name__}")
        if isinstance(value, Enum):
            return {"type": self._names[type(value)], "value": value.value}
        names = [field.name for field in dataclasses.fields(value) if field.init]
        fields = {name: self.encode(getattr(value, name), (*place, name)) for name in names}
        return {"type": self._names[type(value)], "fields": fields}


def _decode(node: Any, arrays: dict[str, Variable]) -> Any:
    if isinstance(node, list):
        return tuple(_decode(item, arrays) for item in node)
    if not isinstance(node, dict):
        return node
    if "array" in node:
        return arrays[node["array"]].load()
    if "default" in node:
        return Default(node["default"])
    if "float" in node:
        return float(node["float"])
    if "items" in node:
        return dict(_decode(node["items"], arrays))
    record = _classes().get(node["type"])
    if record is None:
        raise InputError(f"it holds a {node['type']!r}, which this version of palmverify does not know")
    if "value" in node:
        return record(node["value"])
    return record(**{name: _decode(value, arrays) for name, value in node["fields"].items()})


def _completed(run: Run, problem: Problem | None, method: Method | None) -> Run:
    """The run with the parts that hold code: those given, or stand-ins that say how to give them."""
    if problem is None:
        return dataclasses.replace(run, problem=Problem(_no_problem, [Block(_no_problem)] * len(run.z)))
    if method is None and isinstance(run.method, UnsavedMethod):
        raise InputError(
            f"its {run.method.description} held a function, so give it with load(path, problem, method)"
        )
    problem.point([np.real(x) for x in run.z], "the saved run")
    return dataclasses.replace(run, problem=problem, method=method or run.method)


def _no_problem(z: object) -> NoReturn:
    raise InputError("a saved run does not hold its problem; give it with load(path, problem)")
