from typing import Any, final

from typing_extensions import disjoint_base

__pyx_capi__: dict[str, Any]  # the C functions that other modules cimport

@disjoint_base
class Owner:
    arrays: list[Any]

@final
class Heap(Owner):
    def __init__(self, room: int) -> None: ...
