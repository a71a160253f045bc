"""Turn callers' arguments into checked values. Each error names the argument and the entry."""

from __future__ import annotations

import functools
import math
import numbers
import operator
import os
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import limits

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Seed: TypeAlias = (
    "int | np.integer[Any] | Sequence[int] | np.random.SeedSequence | np.random.BitGenerator"
    " | np.random.Generator | None"
)

# Past this, a float64 no longer holds every whole number.
LARGEST_WHOLE = 2**53


def integer(name: str, value: Any, least: int = 1, most: int = LARGEST_WHOLE) -> int:
    """A Python or NumPy integer from `least` to `most`."""
    if type(value) is int and least <= value <= most:
        return value
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    whole = operator.index(value)
    if whole < least:
        raise ValueError(f"{name} must be at least {least}, not {whole}")
    if whole > most:
        raise ValueError(f"{name} must be at most {most}, not {whole}")
    return whole


def number(
    name: str, value: Any, least: float = 0.0, most: float = math.inf, *, above: bool = False
) -> float:
    """A finite number from `least` to `most`; with `above`, `least` itself is refused."""
    if type(value) is not float:
        if isinstance(value, bool) or not _is_real(value):
            raise TypeError(f"{name} must be a number, not {value!r}")
        value = _as_float(value)
    if not (math.isfinite(value) and least <= value <= most) or (above and value == least):
        lower = f"above {least:g}" if above else f"at least {least:g}"
        upper = "finite" if most == math.inf else f"at most {most:g}"
        raise ValueError(f"{name} must be {lower} and {upper}, not {value!r}")
    return float(value)


def flag(name: str, value: Any) -> bool:
    """True or False, and nothing that merely converts to them."""
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(name: str, value: Any, options: Sequence[str]) -> str:
    """One of `options`."""
    if not isinstance(value, str) or value not in options:
        error = ValueError if isinstance(value, str) else TypeError
        raise error(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value


def floats(name: str, value: Any, ndim: int | None = None, *, infinite: bool = False) -> Floats:
    """A read-only float64 copy with no NaN; `infinite` lets +inf through."""
    array = _real_array(name, value)
    if ndim is not None and array.ndim != ndim:
        raise ValueError(f"{name} must have {ndim} dimension(s), but has shape {array.shape}")
    limits.require_memory(8 * array.size, f"{name}, of shape {array.shape},", "use a smaller game")
    with np.errstate(over="ignore"):
        array = np.array(array, dtype=np.float64, order="C")
    if infinite:
        require(name, array, array > -np.inf, "a number or inf")
    else:
        require(name, array, np.isfinite(array), "a finite number")
    return read_only(array)


def counts(name: str, value: Any, ndim: int | None = None) -> Ints:
    """A read-only int64 copy of whole numbers that are not negative; 4.0 counts as 4."""
    array = floats(name, value, ndim)
    whole = (array >= 0) & (array == np.floor(array)) & (array < LARGEST_WHOLE)
    require(name, array, whole, "a whole number from 0 to 2**53")
    return read_only(array.astype(np.int64))


def actions(name: str, value: Any, n_actions: int | Sequence[int] | Ints) -> Ints:
    """Action indices; a sequence of `n_actions` runs along the last axis."""
    array = _real_array(name, value)
    if np.ndim(n_actions) and array.shape[-1:] != np.shape(n_actions):
        raise ValueError(
            f"{name} must give one action for each of the {np.size(n_actions)} players, "
            f"but has shape {array.shape}"
        )
    valid = (array >= 0) & (array < np.asarray(n_actions))
    if array.dtype.kind == "f":
        valid &= array == np.floor(array)
    if not valid.all():
        count = np.broadcast_to(n_actions, array.shape).flat[np.argmin(valid)]
        require(name, array, valid, f"an action from 0 to {count - 1}")
    return np.array(array, dtype=np.int64, order="C")


def joint_action(name: str, value: Any, n_actions: Sequence[int], none: int | None = None) -> Ints:
    """One action for each player. If `none` is given, an entry may be None, and becomes that."""
    missing = []
    if none is not None:
        missing = [player for player, action in enumerate(value) if action is None]
        value = [0 if action is None else action for action in value]
    joint = actions(name, value, n_actions)
    if joint.ndim != 1:
        raise ValueError(f"{name} must be one joint action, but has shape {joint.shape}")
    joint[missing] = none or 0
    return joint


def require(name: str, array: NDArray[Any], valid: NDArray[np.bool_], wanted: str) -> None:
    """Refuse the first entry of `array` that is not `valid`."""
    if not valid.all():
        index = np.unravel_index(np.argmin(valid), array.shape)
        raise ValueError(f"{_entry(name, index)} must be {wanted}, not {array[index].item()!r}")


def sequence(name: str, value: Any, wanted: str) -> list[Any]:
    """The items of anything ordered but text."""
    if not isinstance(value, str | bytes | set | frozenset | dict):
        try:
            return list(value)
        except TypeError:
            pass
    raise TypeError(f"{name} must be {wanted}, not {value!r}")


def key(rng: Seed) -> int:
    """The 64-bit key of the counter-based streams. A `Generator` gives a new one each time."""
    if rng is None:
        return int.from_bytes(os.urandom(8))
    if type(rng) is int and rng >= 0:
        return _key_of_seed(rng)
    return int(generator(rng).bit_generator.random_raw())


# Seeding costs half as much as a short run, and comparisons use one seed many times.
@functools.lru_cache(maxsize=256)
def _key_of_seed(seed: int) -> int:
    return int(np.random.PCG64(seed).random_raw())


def generator(rng: Seed) -> np.random.Generator:
    """`numpy.random.default_rng`, with errors that name the argument."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be None, an integer of at least 0 or a NumPy generator, not {rng!r}"
        ) from None


def version(what: str, found: Any, newest: int) -> None:
    """Refuse something saved in a format that this release does not know."""
    if type(found) is not int or found < 1:
        raise ValueError(f"{what} must have a whole number as its format version, not {found!r}")
    if found > newest:
        raise ValueError(
            f"{what} has format version {found!r}, but this afffp reads up to version {newest}: "
            "upgrade afffp"
        )


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """The same array, closed to writing."""
    array.setflags(write=False)
    return array


def _entry(name: str, index: Sequence[Any]) -> str:
    return f"{name}[{', '.join(map(str, index))}]" if len(index) else name


def _is_real(value: Any) -> bool:
    # Decimal is a Number but not a Real.
    return isinstance(value, numbers.Real | np.bool_) or (
        isinstance(value, numbers.Number) and not isinstance(value, numbers.Complex)
    )


def _as_float(value: Any) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.nan


def _real_array(name: str, value: Any) -> NDArray[Any]:
    if hasattr(value, "filled") and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries: fill them in first")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} is ragged: {_raggedness(name, value)}") from None
    if array.dtype.kind in "biuf":
        return array
    entries = np.asarray(value, dtype=object)
    for index, item in np.ndenumerate(entries):
        if isinstance(item, list | tuple | np.ndarray):
            return _real_array(name, entries.tolist())
        if array.dtype.kind in "mM" or not _is_real(item):
            raise TypeError(f"{_entry(name, index)} must be a real number, not {item!r}")
    return np.array([_as_float(item) for item in entries.flat]).reshape(entries.shape)


def _raggedness(name: str, rows: Any) -> str:
    shapes = []
    for index, row in enumerate(rows):
        try:
            shapes.append(np.shape(row))
        except ValueError:
            return _raggedness(f"{name}[{index}]", row)
        if shapes[-1] != shapes[0]:
            return f"{name}[{index}] has shape {shapes[-1]}, but {name}[0] has shape {shapes[0]}"
    return "it has too many dimensions"
