"""Finished jobs on disk, one file each, so that an interrupted run resumes."""

import hashlib
import os
import pickle
import time
from contextlib import suppress
from pathlib import Path

import pooch

from palmverify.atomic import atomic_path
from palmverify.reproductions.execution.calling import Finished

FORMAT = b"palmverify-cache 1"
UNUSED_DAYS = 90


class Cache:
    """A folder of results. Entries are pickles, so the folder is the user's own and is never shared.

    Parameters
    ----------
    folder
        By default `PALMVERIFY_CACHE`, else a folder in the user's cache.
    """

    def __init__(self, folder: Path | None = None) -> None:
        default = os.environ.get("PALMVERIFY_CACHE") or pooch.os_cache("palmverify") / "jobs"
        self.folder = Path(folder or default).expanduser()
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._checksums: dict[str, str] = {}

    def read(self, key: str) -> Finished | None:
        """The entry, or None if it is missing, damaged or of another format."""
        path = self._path(key)
        try:
            header, _, payload = path.read_bytes().partition(b"\n")
        except OSError:
            return None
        if header != self._header(key, payload):
            return None
        try:
            finished: Finished = pickle.loads(payload)
        except (pickle.UnpicklingError, AttributeError, ImportError):
            return None
        with suppress(OSError):
            os.utime(path)
        self._checksums[key] = header.decode()
        return finished

    def write(self, key: str, finished: Finished) -> None:
        """Store an entry whole, or not at all."""
        payload = pickle.dumps(finished)
        header = self._header(key, payload)
        with atomic_path(self._path(key)) as scratch:
            scratch.write_bytes(header + b"\n" + payload)
        self._checksums[key] = header.decode()

    def checksum(self, key: str) -> str:
        """Identifies the content of an entry that this object has read or written; empty for any other."""
        return self._checksums.get(key, "")

    def prune(self) -> None:
        """Delete the entries that no run has used for `UNUSED_DAYS`."""
        oldest = time.time() - UNUSED_DAYS * 86400
        for path in self.folder.glob("*.palmverify-job"):
            # Another run may be pruning too.
            with suppress(FileNotFoundError):
                if path.stat().st_mtime < oldest:
                    path.unlink()

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.palmverify-job"

    @staticmethod
    def _header(key: str, payload: bytes) -> bytes:
        return b" ".join([FORMAT, key.encode(), hashlib.sha256(payload).hexdigest().encode()])
