from types import ModuleType
from typing import Any, final

from typing_extensions import disjoint_base

from .._support.checks import Floats, Ints
from .storage import Owner

@disjoint_base
class Objective(Owner):
    players: int
    tasks: int
    n_actions: int
    work: float
    prepared: bool
    def __init__(
        self,
        table: Floats,
        amounts: Floats | Ints,
        previous: Ints,
        margin: float,
        settings: Any,
        numerics: ModuleType,
    ) -> None: ...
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

@disjoint_base
class Stage(Owner): ...

@final
class Preprocessing(Stage):
    def __init__(self, objective: Objective) -> None: ...
