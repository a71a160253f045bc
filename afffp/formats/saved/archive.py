"""NumPy archives that carry a format version, and are checked before anything is allocated."""

from __future__ import annotations

import math
import zipfile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._support import atomic, checks, limits
from ..._support.atomic import StrPath
from ...errors import FormatError
from ..source import blaming

Arrays = dict[str, NDArray[Any]]


def write(path: StrPath, kind: str, version: int, arrays: dict[str, Any]) -> None:
    with atomic.writing(path) as stream:
        np.savez(stream, format=kind, version=version, **arrays)


def read(path: StrPath, kind: str, newest: int) -> Arrays:
    with open(path, "rb") as stream:
        try:
            with zipfile.ZipFile(stream) as archive:
                size = sum(entry.file_size for entry in archive.infolist())
                with blaming(path):
                    limits.require_memory(size, "this file", "open it on a larger machine")
                arrays = {
                    entry.filename.removesuffix(".npy"): _array(archive, entry)
                    for entry in archive.infolist()
                }
        except (FormatError, MemoryError):
            raise
        except Exception as error:
            # The zip and NumPy readers report damage with many kinds of exception.
            raise FormatError(f"this is not a whole {kind} file ({error})", path) from None
    if "format" not in arrays or arrays.pop("format").tolist() != kind:
        raise FormatError(f"this is not an {kind} file", path)
    with blaming(path):
        checks.version("this file", arrays.pop("version", np.array(None)).tolist(), newest)
    return arrays


def _array(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> NDArray[Any]:
    with archive.open(entry) as stream:
        np.lib.format.read_magic(stream)
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        if dtype.hasobject or not dtype.itemsize:
            raise ValueError("it holds Python objects")
        if stream.tell() + math.prod(shape) * dtype.itemsize != entry.file_size:
            raise ValueError(f"{entry.filename} is not of the size that it declares")
        stream.seek(0)
        array: NDArray[Any] = np.lib.format.read_array(stream, allow_pickle=False)
    return array
