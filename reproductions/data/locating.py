"""Finding a data set in the data folder, and downloading it once if it is missing."""

import hashlib
import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pooch

from palmverify.errors import InputError
from palmverify.reproductions.data.known import DATA_SETS, DataSet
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
    name = data_set.name
    if not files_of(data_set):
        if data_set.checksum is None:
            return Source(name, remark=f"not in the data folder; put there {data_set.origin}")
        if offline():
            return Source(name, remark="not in the data folder, and PALMVERIFY_OFFLINE forbids the download")
        try:
            _download(data_set)
        except ValueError:
            return Source(name, remark="the download did not have the pinned checksum and was discarded")
        except OSError as error:
            return Source(name, remark=f"the download failed: {error.strerror or type(error).__name__}")
    paths = files_of(data_set)
    try:
        checksum = _checksum(paths)
    except OSError as error:
        return Source(name, remark=f"{paths[0].name} cannot be read: {error.strerror}")
    if data_set.checksum not in (None, checksum):
        return Source(
            name, remark=f"{paths[0].name} lacks the pinned checksum; delete it to download it anew"
        )
    return Source(name, checksum, paths)


def _download(data_set: DataSet) -> None:
    host = os.environ.get("PALMVERIFY_MIRROR") or GITHUB
    data_folder().mkdir(parents=True, exist_ok=True)
    pooch.retrieve(
        f"{host.rstrip('/')}/{data_set.origin}",
        known_hash=f"sha256:{data_set.checksum}",
        fname=data_set.patterns[0],
        path=data_folder(),
        downloader=pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS),
    )


def _checksum(paths: tuple[Path, ...]) -> str:
    """SHA-256 of the files joined in order, which for one file is what `sha256sum` prints."""
    digest = hashlib.sha256()
    for path in paths:
        with path.open("rb") as file:
            while chunk := file.read(1 << 20):
                digest.update(chunk)
    return digest.hexdigest()
