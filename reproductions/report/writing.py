"""Writing a report, or the published part of it, so that a failure leaves the last one whole."""

import io
import json
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from filelock import FileLock
from PIL import Image

from palmverify.atomic import atomic_path
from palmverify.errors import InputError
from palmverify.reproductions.execution.fingerprint import digest
from palmverify.reproductions.report.pages import html_page, markdown_index
from palmverify.reproductions.report.reproduction import Reproduction

PUBLISHED_BYTES = 5_000_000
INDEX_MARK = "<!-- palmverify figures, format 1 -->"
ITEM_SUFFIXES = (".png", ".pdf", ".csv", ".tex")


def check_folder(folder: Path) -> None:
    """Refuse a folder that cannot be written, before hours go into what it is to hold."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{folder} cannot be used as a folder for output: {error.strerror}") from error


def check_publishable(folder: Path, out: Path) -> None:
    """Refuse to publish over the report itself, or over a `README.md` that is not a published index."""
    check_folder(folder)
    if folder.resolve() == out.resolve():
        raise InputError("the published set needs another folder than the report")
    index = folder / "README.md"
    if index.exists() and not index.read_bytes().startswith(INDEX_MARK.encode()):
        raise InputError(f"publishing would overwrite {index}, which palmverify did not write")


def write_report(reproduction: Reproduction, folder: Path) -> None:
    """Write the figures and tables, `results.json` and `index.html`."""
    files = {path: content for entry in reproduction.entries for path, content in entry.drawn.files.items()}
    files["results.json"] = (json.dumps(reproduction.to_dict(), indent=1, allow_nan=False) + "\n").encode()
    files["index.html"] = html_page(reproduction).encode()
    _replace(folder, files, [entry.id for entry in reproduction.entries])


def publish(reproduction: Reproduction, folder: Path) -> None:
    """Write the PNG figures, the CSV tables and a `README.md`: at most 5 MB, no image from a data set."""
    files: dict[str, bytes] = {}
    for entry in reproduction.distinct:
        drawn = entry.drawn
        files |= {
            each.path: _compact(drawn.files[each.path]) for each in drawn.pictures if not each.shows_data
        }
        files |= {path: content for path, content in drawn.files.items() if path.endswith(".csv")}
    files["README.md"] = f"{INDEX_MARK}\n{markdown_index(reproduction, list(files))}".encode()
    size = sum(map(len, files.values()))
    if size > PUBLISHED_BYTES:
        raise InputError(f"the set to publish has {size:,} bytes, above the limit of {PUBLISHED_BYTES:,}")
    _replace(folder, files, [entry.id for entry in reproduction.entries])


def _compact(png: bytes) -> bytes:
    """A figure with a palette of 256 colours, in about a third of the bytes."""
    content = io.BytesIO()
    Image.open(io.BytesIO(png)).convert("RGB").quantize(256).save(content, "png", optimize=True)
    return content.getvalue()


def _replace(folder: Path, files: Mapping[str, bytes], items: Iterable[str]) -> None:
    """Write every file aside first. Only then move them in, which takes no more space, the index last."""
    staging = folder / ".palmverify-staging"
    # The lock lies elsewhere, so that it does not show among the published files.
    with FileLock(Path(tempfile.gettempdir(), f"palmverify-{digest(str(folder.resolve()))[:32]}.lock")):
        try:
            for path, content in files.items():
                with atomic_path(staging / path) as scratch:
                    scratch.write_bytes(content)
            targets = [folder / path for path in files]
            for parent in {target.parent for target in targets}:
                parent.mkdir(parents=True, exist_ok=True)
            for path, target in zip(files, targets, strict=True):
                (staging / path).replace(target)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
        # What an earlier version of an item left in its folder would contradict the new index.
        for left in {path for item in items for path in (folder / item).glob("*")} - set(targets):
            if left.suffix in ITEM_SUFFIXES:
                left.unlink()
