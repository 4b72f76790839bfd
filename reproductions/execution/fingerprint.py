"""A digest of the code that a job runs, so that a changed solver reruns and a changed template does not."""

import ast
import hashlib
import importlib.metadata
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

import palmverify
import palmverify.reproductions

LIBRARY = Path(palmverify.__file__).parent
REPRODUCTIONS = Path(palmverify.reproductions.__file__).parent
LEDGER = REPRODUCTIONS.with_name("proofs_checks")
PREFIX = "palmverify.reproductions"
NUMERICAL_PACKAGES = ("numpy", "scipy", "numba", "cvxpy", "mpmath", "sympy", "hypothesis")


def digest(*parts: str | bytes) -> str:
    """SHA-256 of a sequence of parts."""
    whole = hashlib.sha256()
    for part in parts:
        whole.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return whole.hexdigest()


def versions(packages: Iterable[str]) -> dict[str, str]:
    """The installed version of each package."""
    return {name: importlib.metadata.version(name) for name in packages}


@cache
def job_code(module: str) -> str:
    """Covers the library, the numerical packages' versions, and the module with what it imports of ours."""
    file = getattr(sys.modules[module], "__file__", None)
    found: set[Path] = set()
    waiting = [Path(file)] if file else []
    while waiting:
        path = waiting.pop()
        if path not in found:
            found.add(path)
            waiting.extend(_imported_files(path))
    return digest(_library(), _contents(found))


@cache
def drawing_code() -> str:
    """Covers all that turns results into an item: the experiments, the printed numbers and Matplotlib."""
    files = [*REPRODUCTIONS.rglob("*.py"), *REPRODUCTIONS.glob("*.toml")]
    return digest(_contents(files), str(versions(["matplotlib"])))


@cache
def _library() -> str:
    # The library's names load lazily, so imports do not tell which parts of it a job reaches.
    apart = {"cli", REPRODUCTIONS.name, LEDGER.name}
    files = [path for path in LIBRARY.rglob("*.py") if path.relative_to(LIBRARY).parts[0] not in apart]
    return digest(_contents(files), str(versions(NUMERICAL_PACKAGES)))


def _contents(files: Iterable[Path]) -> str:
    # Names and line ends are left out: a worker's copy may sit elsewhere, on another system.
    return digest(*sorted(path.read_bytes().replace(b"\r\n", b"\n") for path in files))


@cache
def _imported_files(path: Path) -> tuple[Path, ...]:
    """The files of the reproductions and of the ledger that a file imports."""
    if path.suffix != ".py" or path.is_relative_to(LEDGER):
        return ()
    files: list[Path] = []
    for name in _imported_names(path):
        if name.startswith("palmverify.proofs_checks"):
            files.extend(file for file in LEDGER.rglob("*") if file.suffix in (".py", ".toml", ".json"))
        elif name.startswith(f"{PREFIX}."):
            stem = REPRODUCTIONS.joinpath(*name.split(".")[2:])
            files.extend(file for file in (stem.with_suffix(".py"), stem / "__init__.py") if file.is_file())
    return tuple(files)


def _imported_names(path: Path) -> Iterator[str]:
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parts = [node.module] if node.module else []
            if node.level and path.is_relative_to(REPRODUCTIONS):
                parts = [PREFIX, *path.parents[node.level - 1].relative_to(REPRODUCTIONS).parts, *parts]
            yield ".".join(parts)
            yield from (".".join([*parts, alias.name]) for alias in node.names)
