"""Finding a data set in the data folder, and downloading it once if it is missing."""

import errno
import hashlib
import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pooch

from palmverify.errors import InputError
from palmverify.reproductions.data.known import DATA_SETS, DataSet
from palmverify.reproductions.data.loading import load_matrix
from palmverify.reproductions.sources import Source

GITHUB = "https://raw.githubusercontent.com"
TIMEOUT_SECONDS = 10


def data_folder() -> Path:
    """`PALMVERIFY_DATA`, else a folder in the user's cache."""
    return Path(os.environ.get("PALMVERIFY_DATA") or pooch.os_cache("palmverify") / "data").expanduser()


def offline() -> bool:
    """Whether `PALMVERIFY_OFFLINE` forbids downloads."""
    return os.environ.get("PALMVERIFY_OFFLINE", "").lower() not in ("", "0", "false", "no")


def files_of(data_set: DataSet) -> tuple[Path, ...]:
    """The set's files that are in the data folder now."""
    for pattern in data_set.patterns:
        if found := sorted(path for path in data_folder().glob(pattern) if path.is_file()):
            return tuple(path.absolute() for path in found)
    return ()


def locate(names: Iterable[str]) -> dict[str, Source]:
    """The source of each named set. One that cannot be had is a stand-in, whose `remark` says why."""
    wanted = list(dict.fromkeys(names))
    if unknown := [name for name in wanted if name not in DATA_SETS]:
        raise InputError(f"there is no data set {unknown[0]!r}; choose from {', '.join(DATA_SETS)}")
    pooch.get_logger().setLevel("ERROR")
    # Side by side, a network that drops packets costs one timeout in all.
    with ThreadPoolExecutor(len(DATA_SETS)) as threads:
        return {source.name: source for source in threads.map(_locate, (DATA_SETS[name] for name in wanted))}


def _locate(data_set: DataSet) -> Source:
    missing = "" if files_of(data_set) else _fetch(data_set)
    if not missing:
        return _verified(data_set, files_of(data_set), data_set.checksum)
    if data_set.other_version:
        name, checksum = data_set.other_version
        if (copy := _verified(data_set, ((data_folder() / name).absolute(),), checksum)).real:
            remark = f"{name} is another version than the paper's; {data_set.patterns[0]}: {missing}"
            return replace(copy, remark=remark, other_version=True)
    return Source(data_set.name, remark=missing)


def _fetch(data_set: DataSet) -> str:
    """Download a set. Returns why that was not possible, or nothing."""
    if data_set.checksum is None:
        return f"not in the data folder; put there {data_set.origin}"
    if offline():
        return "not in the data folder, and PALMVERIFY_OFFLINE forbids the download"
    host = os.environ.get("PALMVERIFY_MIRROR") or GITHUB
    try:
        data_folder().mkdir(parents=True, exist_ok=True)
        pooch.retrieve(
            f"{host.rstrip('/')}/{data_set.origin}",
            known_hash=f"sha256:{data_set.checksum}",
            fname=data_set.patterns[0],
            path=data_folder(),
            downloader=_download,
        )
    except OSError as error:
        return f"the download failed: {error.strerror or type(error).__name__}"
    except ValueError:
        return "the download did not have the pinned checksum and was discarded"
    return ""


def _download(url: str, file: str, owner: object) -> None:
    try:
        pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)(url, file, owner)
    except ValueError as error:
        # A bad address is a ValueError, which is also how pooch reports a wrong checksum.
        raise OSError(
            errno.EINVAL, "PALMVERIFY_MIRROR is not a usable http:// or https:// address"
        ) from error


def _verified(data_set: DataSet, paths: tuple[Path, ...], pinned: str | None) -> Source:
    """The files as a source, if they have the pinned checksum or, where there is none, the set's sizes."""
    name, file = data_set.name, paths[0].name
    try:
        checksum, lines = _scan(paths)
    except OSError as error:
        return Source(name, remark=f"{file} cannot be read: {error.strerror}")
    if pinned not in (None, checksum):
        return Source(name, remark=f"{file} lacks the pinned checksum; delete it to download it anew")
    source = Source(name, checksum, paths)
    if misfit := _wrong_size(data_set, source, lines):
        return Source(name, remark=f"{file} is not {data_set.title}: {misfit}")
    return source


def _wrong_size(data_set: DataSet, source: Source, lines: int) -> str:
    if data_set.lines not in (None, lines):
        return f"the set has {data_set.lines:,} lines, not {lines:,}"
    if data_set.sides:
        try:
            shape = load_matrix(source).shape
        except InputError as error:
            return str(error)
        if not set(data_set.sides) <= set(shape):
            sides = " and ".join(map(str, data_set.sides))
            return f"its matrix is {shape[0]} × {shape[1]}, and the set has a side of {sides}"
    return ""


def _scan(paths: tuple[Path, ...]) -> tuple[str, int]:
    """SHA-256 of the files joined in order, which for one is what `sha256sum` prints, and their lines."""
    digest, lines = hashlib.sha256(), 0
    for path in paths:
        last = b"\n"
        with path.open("rb") as file:
            while chunk := file.read(1 << 20):
                digest.update(chunk)
                lines, last = lines + chunk.count(b"\n"), chunk[-1:]
        lines += last != b"\n"
    return digest.hexdigest(), lines
