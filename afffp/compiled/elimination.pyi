from typing import final

from .._support.checks import Ints
from ..solving.graphs.settings import BlockLimits
from .graph_search import LocalSearch
from .storage import Owner

@final
class EliminationOrder(Owner):
    def __init__(self, most: int) -> None: ...

@final
class BlockMoves(Owner):
    def __init__(self, search: LocalSearch, ban_cost: float, limits: BlockLimits) -> None: ...
    def move_block(self, members: int, largest_bucket: int) -> None: ...
    def recombine(self, partner: Ints) -> None: ...
    def solve_whole(self) -> bool: ...
