"""Where a comparison's utilities are kept: in memory, or piece by piece in a folder."""

from __future__ import annotations

import json
import shutil
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

import numpy as np

from .._support import atomic, checks, fingerprints, limits
from .._support.checks import Floats
from ..errors import FormatError
from ..formats.saved import archive
from ..formats.source import Source, blaming, warn
from .pieces import Design, Piece, pieces_of

STUDY_FORMAT, PIECE_FORMAT = "afffp-study", "afffp-piece"
VERSION = 1
_RECORD = "study.json"


class Store(ABC):
    blocks: list[int]

    @abstractmethod
    def has(self, piece: Piece) -> bool: ...

    @abstractmethod
    def put(self, piece: Piece, utility: Floats) -> None: ...

    @abstractmethod
    def get(self, piece: Piece) -> Floats: ...

    @abstractmethod
    def whole(self, rule: int) -> Floats:
        """One rule's utilities, read-only, of shape (games, runs, rounds)."""


class MemoryStore(Store):
    def __init__(self, design: Design) -> None:
        shape = (len(design.rules), len(design.games), design.runs, design.rounds)
        size = 8 * shape[0] * shape[1] * shape[2] * shape[3]
        limits.require_memory(
            size, "this comparison", "give it a folder, as out, to keep it on disk"
        )
        self.blocks, self.utility = design.block_sizes(), np.empty(shape)

    def has(self, piece: Piece) -> bool:
        return False

    def put(self, piece: Piece, utility: Floats) -> None:
        self.utility[piece.rule, piece.game, piece.first : piece.last] = utility

    def get(self, piece: Piece) -> Floats:
        return self.utility[piece.rule, piece.game, piece.first : piece.last]

    def whole(self, rule: int) -> Floats:
        return checks.read_only(self.utility[rule])


class FolderStore(Store):
    """A record of what the study is, and a file for each finished piece."""

    def __init__(self, design: Design, folder: Path) -> None:
        self.folder, self.shape = folder.absolute(), (len(design.games), design.runs, design.rounds)
        study = {
            "games": [game.fingerprint() for game in design.games.values()],
            "rules": [[name, design.described(rule)] for name, rule in design.rules.items()],
            "rounds": design.rounds,
            "runs": design.runs,
            "key": design.key,
        }
        record = read_record(folder)
        if record is None:
            record = self._begin(study, design)
        elif differing := [name for name in study if record.get(name) != study[name]]:
            parts = " and ".join(differing).replace("key", "seed")
            raise ValueError(f"{folder} holds a different study (its {parts}): use another folder")
        with blaming(folder / _RECORD):
            listed = checks.sequence("blocks", record.get("blocks"), "a list")
            self.blocks = [checks.integer("a block", size) for size in listed]
            if len(self.blocks) != len(design.games):
                raise ValueError("blocks must have an entry for each game")
        self.digest = fingerprints.of_data(record)
        (self.folder / "pieces").mkdir(exist_ok=True)
        for leftover in self.folder.glob(f"pieces/{atomic.TEMPORARY_FILES}"):
            leftover.unlink(missing_ok=True)

    def _begin(self, study: dict[str, Any], design: Design) -> dict[str, Any]:
        if any(self.folder.glob("pieces/*.npz")) or any(self.folder.glob("utility-*.npy")):
            raise ValueError(f"{self.folder} holds pieces of an unknown study: use another folder")
        self.folder.mkdir(parents=True, exist_ok=True)
        size = 8 * len(design.rules) * len(design.games) * design.runs * design.rounds
        if size > (free := shutil.disk_usage(self.folder).free):
            raise ValueError(
                f"this study would write {limits.amount(size)}, and {self.folder} has "
                f"{limits.amount(free)} free: use fewer runs or rounds"
            )
        record = {
            "format": STUDY_FORMAT,
            "version": VERSION,
            **study,
            "blocks": design.block_sizes(),
        }
        atomic.write_text(self.folder / _RECORD, json.dumps(record, indent=1) + "\n")
        return record

    def _path(self, piece: Piece) -> Path:
        return self.folder / "pieces" / f"{piece.rule}-{piece.game}-{piece.first}.npz"

    def has(self, piece: Piece) -> bool:
        if not self._path(piece).exists():
            return False
        try:
            self.get(piece)
        except FormatError as error:
            warn(self._path(piece), f"{error.reason}; playing it again")
            return False
        return True

    def put(self, piece: Piece, utility: Floats) -> None:
        arrays = {"study": self.digest, "piece": np.array(piece), "utility": utility}
        archive.write(self._path(piece), PIECE_FORMAT, VERSION, arrays)

    def get(self, piece: Piece) -> Floats:
        path = self._path(piece)
        arrays = archive.read(path, PIECE_FORMAT, VERSION)
        if set(arrays) != {"study", "piece", "utility"}:
            raise FormatError("this piece is incomplete", path)
        if arrays["study"].tolist() != self.digest or arrays["piece"].tolist() != list(piece):
            raise ValueError(f"{path} is a piece of a different study: remove it")
        utility = arrays["utility"]
        if utility.shape != (piece.runs, self.shape[2]) or utility.dtype != "<f8":
            raise FormatError("this piece has the wrong shape", path)
        return utility

    def whole(self, rule: int) -> Floats:
        """The pieces are joined into one file, once, and that is mapped into memory."""
        path = self.folder / f"utility-{rule}-{self.digest[:12]}.npy"
        if not path.exists():
            header = {"descr": "<f8", "fortran_order": False, "shape": self.shape}
            with atomic.writing(path) as stream:
                np.lib.format.write_array_header_1_0(stream, header)
                for piece in pieces_of(rule, self.blocks, self.shape[1]):
                    stream.write(self.get(piece).tobytes())
        utility: Floats = np.load(path, mmap_mode="r", allow_pickle=False)
        return utility


def read_record(folder: Path) -> dict[str, Any] | None:
    """What study the folder holds, if any."""
    path = folder / _RECORD
    if not path.exists():
        return None
    with blaming(path):
        try:
            record = json.loads(Source(path).text)
        except RecursionError:
            record = None
        if not isinstance(record, dict) or record.get("format") != STUDY_FORMAT:
            raise ValueError("this is not the record of a study")
        checks.version("this study", record.get("version"), VERSION)
        checks.integer("key", record.get("key"), 0, 2**64 - 1)
    return record
