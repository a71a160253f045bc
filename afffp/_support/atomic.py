"""Files are written whole or not at all."""

from __future__ import annotations

import contextlib
import errno
import fcntl
import fnmatch
import io
import os
import shutil
import sys
import time
import zlib
from collections.abc import Iterator
from typing import BinaryIO

StrPath = str | os.PathLike[str]

TEMPORARY_FILES = ".afffp-*.tmp"  # only a process that is killed leaves one behind
_MOST_LINKS = 40  # in a chain; Linux follows no more
# A writer on another host may hold a lock that is not visible here, and 0.3.0 took none. Such a
# file is stale only after this long without a write.
_STALE_SECONDS = 24 * 3600
# A larger folder is not listed at every save, or a study's many pieces would take quadratic time.
_NAMES_PER_SAVE = 256

_saves_until_listing: dict[str, int] = {}  # by large folder


@contextlib.contextmanager
def writing(path: StrPath) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path` only if the block ends without an error."""
    if (descriptor := _descriptor(path)) is not None:
        with _writing_to_descriptor(descriptor, path) as buffer:
            yield buffer
        return
    if os.path.exists(path) and not os.path.isfile(path):
        # A pipe or a device must not be replaced, and a directory gets the usual error.
        with _errors_naming(path), open(path, "wb") as stream:
            yield stream
        return
    target = os.path.realpath(path)
    # Renaming needs no right to the file itself. The mode is checked too, for root's sake.
    if os.path.exists(target) and not (
        os.access(target, os.W_OK) and os.stat(target).st_mode & 0o222
    ):
        raise PermissionError(errno.EACCES, "The file is read-only", os.fspath(path))
    folder = os.path.dirname(target)
    if (waiting := _saves_until_listing.pop(folder, 0)) > 0:
        _saves_until_listing[folder] = waiting - 1
    else:
        remove_stale(folder)
    temporary = os.path.join(folder, _name_on_this_host(os.urandom(6).hex()))
    try:
        with _errors_naming(path, temporary), _locked(temporary) as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
            if os.path.exists(target):
                shutil.copymode(target, temporary)
            os.replace(temporary, target)
    finally:
        with contextlib.suppress(OSError):
            os.remove(temporary)


def remove_stale(folder: StrPath) -> None:
    """Remove the temporary files of writers that were killed. A live writer holds a lock."""
    try:
        names = os.listdir(folder)
    except OSError:
        return
    if len(names) >= _NAMES_PER_SAVE:
        _saves_until_listing[os.fspath(folder)] = len(names) // _NAMES_PER_SAVE
    for name in fnmatch.filter(names, TEMPORARY_FILES):
        path = os.path.join(folder, name)
        with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
            descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOFOLLOW)
            stack.callback(os.close, descriptor)
            local = fnmatch.fnmatch(name, _name_on_this_host("*"))
            if local or time.time() - os.fstat(descriptor).st_mtime > _STALE_SECONDS:
                fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
                os.remove(path)


def _name_on_this_host(suffix: str) -> str:
    host = zlib.crc32(os.fsencode(os.uname().nodename))
    return TEMPORARY_FILES.replace("*", f"{host:08x}-{suffix}")


@contextlib.contextmanager
def _locked(path: str) -> Iterator[BinaryIO]:
    """Create a file, with a lock that lasts until it is closed or this process dies."""
    while True:
        with open(path, "xb") as stream:
            # Where a file system has no locks, `remove_stale` cannot take one either.
            with contextlib.suppress(OSError):
                fcntl.flock(stream, fcntl.LOCK_EX)
            # Another save may have removed it just before it was locked.
            if os.path.exists(path):
                yield stream
                return


@contextlib.contextmanager
def _errors_naming(path: StrPath, temporary: str | None = None) -> Iterator[None]:
    """Put `path` in a system error that names no file, as a full disk's does, or `temporary`."""
    try:
        yield
    except OSError as error:
        if error.errno is None or error.filename not in (None, temporary):
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def _descriptor(path: StrPath) -> int | None:
    """The open file that a path such as /dev/stdout stands for, if it is one."""
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(path)
        if name.isdecimal() and os.path.realpath(folder) == os.path.realpath("/dev/fd"):
            return int(name) if os.path.exists(path) else None
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


@contextlib.contextmanager
def _writing_to_descriptor(descriptor: int, path: StrPath) -> Iterator[BinaryIO]:
    """Write where the shell left off. Opening the path again would start at the top."""
    buffer = io.BytesIO()
    yield buffer
    for printed in (sys.stdout, sys.stderr):
        if printed is not None:
            printed.flush()
    with _errors_naming(path), open(descriptor, "wb", closefd=False) as stream:
        stream.write(buffer.getbuffer())


def write_text(path: StrPath, text: str) -> None:
    """Write `text` as UTF-8, with its line ends as given."""
    with writing(path) as stream:
        stream.write(text.encode())
