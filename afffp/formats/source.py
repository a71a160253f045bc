"""A file's text, its size limits, and errors that say where they are."""

from __future__ import annotations

import codecs
import contextlib
import difflib
import importlib
import io
import json
import os
import re
import shlex
import warnings
from collections.abc import Iterable, Iterator, Sequence

from .._support.atomic import StrPath
from ..errors import FormatError

MOST_BYTES = 256 * 2**20
MOST_CELLS = 50_000_000  # numbers in a game's tables, and actions over all its players
MOST_PLAYERS = 5_000_000
MOST_ARITY = 30  # variables in one table
_LONGEST_VALUE = 100  # characters of a title in an option that a message suggests

# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_XML_ENCODING = re.compile(rb"""<\?xml[^>]{0,99}encoding=["'](ISO-8859-\d+|windows-125\d)""", re.I)

COMPRESSED = (".gz", ".xz", ".bz2")
# The module that unpacks each kind, and how its files start.
_COMPRESSORS = {
    "gzip": re.compile(rb"\x1f\x8b\x08"),
    "lzma": re.compile(rb"\xfd7zXZ\x00"),
    "bz2": re.compile(rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)"),
}


class Source:
    """The decoded text of a file, unpacked if it was compressed."""

    reading = ""  # a reader's line on how it read the file, if that is not plain to see

    def __init__(self, path: StrPath, encoding: str | None = None, most: int = MOST_BYTES) -> None:
        self.path = path
        # Some Windows tools end a text file with Ctrl-Z.
        self.text = _decoded(read_bytes(path, most), path, encoding).removesuffix("\x1a")
        if "\0" in self.text:
            raise self.error("this is not a text file: it holds a NUL", self.text.index("\0"))
        if not self.text.strip():
            raise FormatError("the file is empty", path)

    def error(self, reason: str, offset: int) -> FormatError:
        return FormatError(reason, self.path, *_position(self.text, offset))


def read_bytes(path: StrPath, most: int = MOST_BYTES) -> bytes:
    with open(path, "rb") as stream:
        size = os.fstat(stream.fileno()).st_size
        if size <= most:
            # A pipe has no size until it has been read.
            data = stream.read(size + 1 if size else most + 1)
            if len(data) <= most:
                return _unpacked(data, path, most)
    raise FormatError(f"the file is larger than the limit of {most // 2**20} MB", path)


def _unpacked(data: bytes, path: StrPath, most: int) -> bytes:
    name = next((name for name, start in _COMPRESSORS.items() if start.match(data)), None)
    if name is None:
        return data
    module, unpacked = importlib.import_module(name), io.BytesIO()
    try:
        with module.open(io.BytesIO(data)) as stream:
            while unpacked.tell() <= most and (chunk := stream.read(2**20)):
                unpacked.write(chunk)
    except MemoryError:
        raise
    except Exception as error:
        # Each of the three has exceptions of its own for damage.
        raise FormatError(f"this compressed file is damaged or cut short ({error})", path) from None
    if unpacked.tell() > most:
        raise FormatError(f"it unpacks to more than the limit of {most // 2**20} MB", path)
    return unpacked.getvalue()


def too_many(count: int, what: str, most: int = MOST_CELLS) -> str:
    amount = f"{count:,}" if count < 10**30 else "over 10^30"
    return f"this makes {amount} {what}, and the limit is {most:,}"


def shown(text: str, most: int = 40) -> str:
    """Someone's text, made short and safe for a one-line message."""
    return repr(text if len(text) <= most else text[: most - 3] + "...")


def listed(names: Sequence[str], most: int = 5) -> str:
    """The first few of someone's names, for a message."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(shown, names[:most])) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def option(name: str, *values: str) -> str:
    """One of `load`'s options, as Python and the command each spell it."""
    # Among several titles, * stands in for a comma that would otherwise divide one.
    titles = [title.replace(",", "*") for title in values] if values[1:] else values
    value = ",".join(t if len(t) <= _LONGEST_VALUE else f"{t[:_LONGEST_VALUE]}*" for t in titles)
    value = "".join(letter if letter.isprintable() else "*" for letter in value)
    flag = f"--{name}{'=' if value.startswith('-') else ' '}{shlex.quote(value)}"
    return f"{name}={json.dumps(value, ensure_ascii=False)} ({flag})"


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """A message for a name that is not among `known`, with the nearest one that is."""
    options = sorted(known)
    nearest = difflib.get_close_matches(name[:100].lower(), options, n=1, cutoff=0.5)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"use one of {', '.join(options)}"
    return f"unknown {what} {shown(name)}; {hint}"


def warn(path: StrPath | None, message: str) -> None:
    """Report a doubt about a file."""
    place = "" if path is None else f"{os.fspath(path)}: "
    # Programs written for 0.3 ignore ".*Read as", which a name such as "Thread assembly" matches.
    text = re.sub("(?i)(?<=read) (?=as)", "\N{NO-BREAK SPACE}", place + message)
    warnings.warn(text, UserWarning, stacklevel=2)


@contextlib.contextmanager
def blaming(path: StrPath | None) -> Iterator[None]:
    """Report a constructor's refusal as the fault of the file that supplied its arguments."""
    try:
        yield
    except FormatError:
        raise
    except (TypeError, ValueError) as error:
        raise FormatError(str(error)[:500], path) from None


def _position(text: str, offset: int) -> tuple[int, int]:
    before = text[:offset].replace("\r\n", "\n").replace("\r", "\n")
    return before.count("\n") + 1, len(before) - before.rfind("\n")


def _decoded(data: bytes, path: StrPath, given: str | None) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), given)
    if encoding is None and 4 * data[:400].count(0) > len(data[:400]):
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8").lstrip("\ufeff")
    except LookupError:
        raise ValueError(f"encoding must name a text encoding, not {given!r}") from None
    except UnicodeDecodeError as error:
        fault = error
    if encoding is None and (declared := _XML_ENCODING.match(data)):
        return _decoded(data, path, declared[1].decode())
    # A file with some UTF-8 in it is damaged or in some other code page: not Windows-1252.
    if encoding is None and data.decode("utf-8", "ignore").isascii():
        with contextlib.suppress(UnicodeDecodeError):
            text = data.decode("cp1252")
            warn(
                path, "not UTF-8, so taken as Windows-1252; if names look wrong, give the encoding"
            )
            return text
    before = data[: fault.start].decode(encoding or "utf-8", "replace")
    reason = f"this is not {encoding or 'UTF-8'} text: give the file's encoding"
    reason += f", such as {option('encoding', 'cp1251')}"
    raise FormatError(reason, path, *_position(before, len(before)))
