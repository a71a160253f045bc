"""Digests that tell whether two processes, or two days' runs, mean the same game and rule."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import math
from typing import Any

import numpy as np

_DEPTH = 6  # deeper than any built-in rule, and an end to objects that refer to themselves


def of_fields(heading: object, fields: dict[str, Any]) -> str:
    digest = hashlib.sha256(repr(heading).encode())
    for name, value in fields.items():
        digest.update(name.encode())
        if isinstance(value, np.ndarray):
            digest.update(np.ascontiguousarray(value, dtype="<f8").data)
        else:
            digest.update(repr(value).encode())
    return digest.hexdigest()


def described(setting: Any, depth: int = _DEPTH) -> Any:
    """A rule, memory or schedule as JSON data. A user's own may have attributes of any type."""
    if isinstance(setting, np.ndarray | np.generic):
        setting = setting.tolist()
    if isinstance(setting, float) and math.isnan(setting):
        return "NaN"  # which would not equal itself
    if setting is None or isinstance(setting, str | int | float):
        return setting
    if depth == 0 or hasattr(setting, "__name__"):
        return getattr(setting, "__name__", type(setting).__name__)
    if isinstance(setting, list | tuple):
        return [described(entry, depth - 1) for entry in setting]
    if dataclasses.is_dataclass(setting):
        parts = {f.name: getattr(setting, f.name, None) for f in dataclasses.fields(setting)}
    else:
        parts = setting if isinstance(setting, dict) else getattr(setting, "__dict__", {})
    options = {str(name): described(part, depth - 1) for name, part in parts.items()}
    return {"type": type(setting).__name__, **options}


def of_data(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()
