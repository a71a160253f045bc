from types import ModuleType
from typing import Any, final

from typing_extensions import disjoint_base

from .._support.checks import Floats, Ints

@disjoint_base
class Owner:
    arrays: list[Any]

@disjoint_base
class Objective(Owner):
    players: int
    tasks: int
    n_actions: int
    work: float
    prepared: bool
    def constant(self) -> float: ...
    def proves(self, cost: float, lower_bound: float) -> bool: ...

@final
class DisasterCosts(Objective):
    def __init__(
        self,
        times: Floats,
        casualties: Floats | Ints,
        previous: Ints,
        margin: float,
        settings: Any,
        numerics: ModuleType,
        capacities: Ints,
        penalty: float,
    ) -> None: ...

@final
class VehicleCosts(Objective):
    def __init__(
        self,
        success: Floats,
        values: Floats | Ints,
        previous: Ints,
        margin: float,
        settings: Any,
        numerics: ModuleType,
    ) -> None: ...

@final
class Subproblems:
    lower_bound: float
    def __init__(self, done: Any) -> None: ...
    def reduced_costs(self, j: int) -> Floats: ...
    def bundles(
        self, j: int, reach: float, examples: Ints, copies: Ints, most: int
    ) -> list[tuple[float, tuple[int, ...]]] | None: ...

@disjoint_base
class Search:
    objective: Objective
    finished: bool
    settled: bool
    actions: Ints
    lower_bound: float
    def __init__(
        self, objective: Objective, start: Ints, *, key: int, effort: float, gap: float
    ) -> None: ...
    def step(self, work: float) -> None: ...
    def wind_up(self) -> None: ...
    def adopt(self, actions: Ints) -> None: ...
    def cost(self) -> float: ...
    def regret(self) -> float: ...
    def subproblems(self) -> Subproblems | None: ...

def greedy_counts(
    values: Floats | Ints, chances: Floats, earlier: Ints, margin: float, vehicles: int
) -> Ints: ...
