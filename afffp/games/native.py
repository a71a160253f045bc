"""Utilities that are compiled: Numba's `cfunc`, and SciPy's `LowLevelCallable`."""

from __future__ import annotations

import ctypes
import re
import sys
from typing import Any, NamedTuple

_INT64 = r"(?:const )?(?:long long|long|(?:npy_)?int64(?:_t)?|npy_intp|intptr_t|Py_ssize_t)"
_ACTIONS = rf"{_INT64}(?: const)? ?\* ?\w*, ?{_INT64}(?: [an]\w*)?"
_ACTION_TYPES = (ctypes.POINTER(ctypes.c_int64), ctypes.c_int64)


class _Signature(NamedTuple):
    """The type that a compiled utility must have, as each library writes it."""

    in_c: str
    pattern: str  # matches the equivalent C spellings
    in_numba: str
    types: tuple[Any, ...]  # the result's, then the arguments'


_COMMON = _Signature(
    "double (int64_t *actions, int64_t n)",
    rf"double ?\({_ACTIONS}\)",
    "float64(CPointer(int64), int64)",
    (ctypes.c_double, *_ACTION_TYPES),
)
_INDIVIDUAL = _Signature(
    "void (int64_t *actions, int64_t n, double *payoffs)",
    rf"void ?\({_ACTIONS}, ?double ?\* ?\w*\)",
    "void(CPointer(int64), int64, CPointer(float64))",
    (None, *_ACTION_TYPES, ctypes.POINTER(ctypes.c_double)),
)


def address_of(utility: Any, individual: bool) -> int | None:
    """The address of a compiled function, or None for anything else.

    Whoever made such a function has imported its library, so neither is imported here.
    """
    wanted = _INDIVIDUAL if individual else _COMMON
    if isinstance(utility, _class("numba.core.ccallback", "CFunc")):
        found = utility.ctypes
        if (found.restype, *found.argtypes) != wanted.types:
            raise TypeError(
                f'utility must be a cfunc of "{wanted.in_numba}", not of '
                f"{_name(found.restype)}({', '.join(map(_name, found.argtypes))})"
            )
        return int(utility.address)
    if isinstance(utility, _class("scipy", "LowLevelCallable")):
        if not re.fullmatch(wanted.pattern, utility.signature or ""):
            raise TypeError(
                f'utility must have the signature "{wanted.in_c}", not "{utility.signature}"'
            )
        if utility.user_data is not None:
            raise TypeError(f'utility cannot be given user_data: its signature is "{wanted.in_c}"')
        # SciPy's own C code finds the capsule as the tuple's first item.
        capsule = tuple.__getitem__(utility, 0)
        kind = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
        pointer = kind(("PyCapsule_GetPointer", ctypes.pythonapi))
        return int(pointer(capsule, utility.signature.encode()))
    return None


def _class(module: str, name: str) -> Any:
    return getattr(sys.modules.get(module), name, ())


def _name(kind: Any) -> str:
    return str(getattr(kind, "__name__", "void"))
