"""Choose the builds of the kernel for this processor, or those that AFFFP_KERNEL names."""

from __future__ import annotations

import importlib
import os
from types import ModuleType
from typing import TypeAlias

Build: TypeAlias = ModuleType

_WIDTHS = {"baseline": 2, "avx2": 4, "avx512": 8}


def _stem(instruction_set: str) -> str:
    return "kernel" if instruction_set == "baseline" else f"kernel_{instruction_set}"


def builds(instruction_set: str) -> tuple[Build, Build]:
    """The build that plays one run at a time, and the one that plays a register of runs."""
    stem = _stem(instruction_set)
    single, batch = (
        importlib.import_module(f".{name}", __package__) for name in (stem, f"{stem}_batch")
    )
    return single, batch


def _available() -> list[str]:
    folder = os.path.dirname(__file__)
    built = {name.partition(".")[0] for name in os.listdir(folder) if not name.endswith(".pyi")}
    try:
        width = importlib.import_module(".processor", __package__).register_width()
    except ModuleNotFoundError:
        width = 0
    usable = [name for name, needs in _WIDTHS.items() if needs <= width and _stem(name) in built]
    if not usable:
        raise ImportError(
            f"the afffp in {os.path.dirname(folder)} has not been compiled for this processor. In "
            "a checkout, run `make test` or `pip install -e .`; to use an installed afffp, leave "
            "the checkout."
        )
    return usable


AVAILABLE = _available()
INSTRUCTION_SET = os.environ.get("AFFFP_KERNEL") or AVAILABLE[-1]
if INSTRUCTION_SET not in AVAILABLE:
    raise ImportError(
        f"AFFFP_KERNEL is {INSTRUCTION_SET!r}, but this machine offers {', '.join(AVAILABLE)}"
    )
SINGLE, BATCH = builds(INSTRUCTION_SET)
