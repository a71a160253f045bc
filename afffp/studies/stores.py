"""Where a comparison's outcomes are kept: in memory, or piece by piece in a folder."""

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
from .pieces import Design, Outcome, Piece, pieces_of, widths_of

STUDY_FORMAT, PIECE_FORMAT = "afffp-study", "afffp-piece"
VERSION = 1
PIECE_VERSION = 2  # which may add payoffs and frequencies
_RECORD = "study.json"


class Store(ABC):
    blocks: list[int]
    extras: tuple[str, ...]  # what new pieces keep beside their utilities

    @abstractmethod
    def has(self, piece: Piece) -> bool: ...

    @abstractmethod
    def put(self, piece: Piece, outcome: Outcome) -> None: ...

    @abstractmethod
    def get(self, piece: Piece) -> Outcome: ...

    @abstractmethod
    def whole(self, rule: int) -> Floats:
        """One rule's utilities, read-only, of shape (games, runs, rounds)."""


class MemoryStore(Store):
    _kept: dict[tuple[int, ...], tuple[Floats | None, ...]]

    def __init__(self, design: Design) -> None:
        shape = (len(design.rules), len(design.games), design.runs, design.rounds)
        remedy = "give it a folder, as out, to keep it on disk"
        limits.require_memory(design.size("utility"), "this comparison", remedy)
        self.extras, self._kept = design.extras(limits.memory_limit()), {}
        self.blocks, self.utility = design.block_sizes(), np.empty(shape)

    def has(self, piece: Piece) -> bool:
        return False

    def put(self, piece: Piece, outcome: Outcome) -> None:
        self.utility[piece.rule, piece.game, piece.first : piece.last] = outcome.utility
        self._kept[piece[:3]] = outcome[1:]

    def get(self, piece: Piece) -> Outcome:
        utility = self.utility[piece.rule, piece.game, piece.first : piece.last]
        return Outcome(utility, *self._kept[piece[:3]])

    def whole(self, rule: int) -> Floats:
        return checks.read_only(self.utility[rule])

    def __getstate__(self) -> dict[str, Any]:
        # Frequencies are of no use without the games, which a pickle leaves out.
        kept = getattr(self, "_kept", {})
        return vars(self) | {"_kept": {place: parts[:1] for place, parts in kept.items()}}


class FolderStore(Store):
    """A record of what the study is, and a file for each finished piece."""

    _widths: list[dict[str, int]] | None = None  # by game; version 0.3 pickled none

    def __init__(self, design: Design, folder: Path) -> None:
        self.folder, self.shape = folder.absolute(), (len(design.games), design.runs, design.rounds)
        study = {
            "games": [game.fingerprint() for game in design.games.values()],
            "rules": [[name, design.described(rule)] for name, rule in design.rules.items()],
            "rounds": design.rounds,
            "runs": design.runs,
            "key": design.key,
            "noise": design.noise or None,  # as a record from before version 0.4 has it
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
        self._widths = [widths_of(game, design.rounds) for game in design.games.values()]
        self.extras = design.extras(shutil.disk_usage(self.folder).free)
        (self.folder / "pieces").mkdir(exist_ok=True)
        atomic.remove_stale(self.folder / "pieces")

    def _begin(self, study: dict[str, Any], design: Design) -> dict[str, Any]:
        if any(self.folder.glob("pieces/*.npz")) or any(self.folder.glob("utility-*.npy")):
            raise ValueError(f"{self.folder} holds pieces of an unknown study: use another folder")
        self.folder.mkdir(parents=True, exist_ok=True)
        size = design.size("utility")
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

    def put(self, piece: Piece, outcome: Outcome) -> None:
        parts = {name: rows for name, rows in outcome._asdict().items() if rows is not None}
        arrays = {"study": self.digest, "piece": np.array(piece), **parts}
        archive.write(self._path(piece), PIECE_FORMAT, PIECE_VERSION, arrays)

    def get(self, piece: Piece) -> Outcome:
        path = self._path(piece)
        arrays = archive.read(path, PIECE_FORMAT, PIECE_VERSION)
        if not {"study", "piece", "utility"} <= set(arrays):
            raise FormatError("this piece is incomplete", path)
        if arrays["study"].tolist() != self.digest or arrays["piece"].tolist() != list(piece):
            raise ValueError(f"{path} is a piece of a different study: remove it")
        widths = self._widths[piece.game] if self._widths else {"utility": self.shape[2]}
        parts = {name: arrays[name] for name in widths if name in arrays}
        for name, rows in parts.items():
            if rows.shape != (piece.runs, widths[name]) or rows.dtype != "<f8":
                raise FormatError("this piece has the wrong shape", path)
        return Outcome(**parts)

    def whole(self, rule: int) -> Floats:
        """The pieces are joined into one file, once, and that is mapped into memory."""
        path = self.folder / f"utility-{rule}-{self.digest[:12]}.npy"
        if not path.exists():
            header = {"descr": "<f8", "fortran_order": False, "shape": self.shape}
            with atomic.writing(path) as stream:
                np.lib.format.write_array_header_1_0(stream, header)
                for piece in pieces_of(rule, self.blocks, self.shape[1]):
                    stream.write(self.get(piece).utility.tobytes())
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
