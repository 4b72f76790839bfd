"""Images as arrays of grey levels."""

import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path, PurePosixPath
from typing import IO

import numpy as np
from PIL import Image, UnidentifiedImageError

from palmverify.arrays import Array, real_array
from palmverify.errors import InputError
from palmverify.files.formats import IMAGE_SUFFIXES
from palmverify.files.guards import FilePath, check_bytes, check_dense, describe_shape, natural_order, reading

_DECODERS = ("PNG", "JPEG", "PPM", "TIFF", "BMP", "GIF")


def read_image(path: FilePath) -> Array:
    """Read one image as a float64 array of grey levels, height by width.

    The levels are as stored: 0 to 255, or 0 to 65535 in a 16-bit image. Colour becomes luminance.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "tiny.pgm")
    ...     _ = file.write_text("P2 2 1 255 0 200")
    ...     read_image(file)
    array([[  0., 200.]])
    """
    with reading(path) as file, file.open("rb") as stream:
        return grey_levels(stream, "the image")


def image_columns(file: Path) -> Array:
    """The images in a folder or a zip archive, each flattened row by row into one column."""
    if file.is_dir():
        names = [path.relative_to(file).as_posix() for path in file.rglob("*") if path.is_file()]
        return _columns(names, lambda name: (file / name).open("rb"))
    with zipfile.ZipFile(file) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()), "the unpacked archive")
        return _columns(archive.namelist(), archive.open)


def grey_levels(stream: IO[bytes], name: str, *, copies: int = 1) -> Array:
    """Decode an image, unless `copies` of its size would pass the size limit."""
    try:
        with Image.open(stream, formats=_DECODERS) as image:
            check_dense((image.height * image.width, copies), "the matrix of pixels")
            if image.format in ("TIFF", "GIF", "PNG") and getattr(image, "is_animated", False):
                raise InputError(f"{name} holds several frames; save each as an image of its own")
            is_grey = image.mode in ("L", "F") or image.mode.startswith("I")
            return real_array(image if is_grey else image.convert("RGB").convert("F"), name)
    except InputError:
        raise
    except UnidentifiedImageError as error:
        raise InputError(
            f"{name} is not a PNG, JPEG, PGM, TIFF, BMP or GIF image, or it is damaged"
        ) from error
    except Image.DecompressionBombError as error:
        raise InputError(f"{name} is past the size limit for one image: {error}") from error
    except (OSError, ValueError) as error:
        raise InputError(f"{name} is damaged or cut short ({error})") from error


def _is_image(name: str) -> bool:
    path = PurePosixPath(name)
    is_metadata = any(part.startswith(".") or part == "__MACOSX" for part in path.parts)
    return path.suffix.lower() in IMAGE_SUFFIXES and not is_metadata and not name.endswith("/")


def _columns(entries: Iterable[str], opener: Callable[[str], IO[bytes]]) -> Array:
    names = sorted(filter(_is_image, entries), key=natural_order)
    if not names:
        raise InputError("it holds no images; if it holds a data file, unpack that and give its name")

    def decode(name: str) -> Array:
        with opener(name) as stream:
            return grey_levels(stream, name, copies=len(names))

    first = decode(names[0])
    matrix = np.empty((first.size, len(names)))
    for column, name in enumerate(names):
        image = decode(name)
        if image.shape != first.shape:
            raise InputError(
                f"{name} is {describe_shape(image.shape)} pixels, "
                f"but {names[0]} is {describe_shape(first.shape)}"
            )
        matrix[:, column] = image.ravel()
    return matrix
