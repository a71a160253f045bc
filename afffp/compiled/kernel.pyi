# The other builds (kernel_batch, kernel_avx2, ...) have the same interface.

from collections.abc import Callable, Sequence
from typing import Never, TypeAlias, final

import numpy as np
from numpy.typing import NDArray
from typing_extensions import disjoint_base

_Floats: TypeAlias = NDArray[np.float64]
_Ints: TypeAlias = NDArray[np.int64]
_Ramp: TypeAlias = tuple[float, float, int]
_Prior: TypeAlias = str | _Floats | list[str | _Floats]

lanes: int

def copy_chances(chances: _Floats, copy: _Floats) -> int | None: ...
def engine_bytes(game: Game, rule: Rule, lossy: bool) -> int: ...
def totals_bytes(game: Game, rule: Rule) -> int: ...
def round_cost(game: Game, rule: Rule, lossy: bool, totals: bool) -> float: ...
def exp2(values: _Floats, results: _Floats) -> None: ...

@disjoint_base
class Owner:
    @property
    def arrays(self) -> list[NDArray[np.float64 | np.int64]]: ...

@disjoint_base
class Staged(Owner): ...

@disjoint_base
class Memory:
    @property
    def fixed(self) -> int: ...
    @property
    def per_action(self) -> int: ...

class Empirical(Memory):
    def __init__(self, /, *args: Never, **kwargs: Never) -> None: ...

@disjoint_base
class Geometric(Memory):
    def __init__(self, z: float) -> None: ...

@disjoint_base
class Adaptive(Memory):
    def __init__(self, lambda0: float, gamma: float, in_sample: bool, least: float) -> None: ...

class UnrolledAdaptive(Adaptive): ...

@disjoint_base
class SelfTuning(Memory):
    def __init__(self, /, *args: Never, **kwargs: Never) -> None: ...

@disjoint_base
class ParticleFilter(Memory):
    def __init__(self, particles: int, noise: float, quantiles: _Floats) -> None: ...

class CustomMemory(Memory):
    def __init__(self, /, *args: Never, **kwargs: Never) -> None: ...

@disjoint_base
class Rule(Owner):
    def __init__(
        self, memory: Memory, inertia: float, temperature: _Ramp, penalty: _Ramp
    ) -> None: ...
    @property
    def memory(self) -> Memory: ...

@disjoint_base
class FictitiousPlay(Rule):
    def __init__(
        self, memory: Memory, inertia: float, temperature: _Ramp, penalty: _Ramp, ties: int
    ) -> None: ...

class BestResponse(Rule):
    def __init__(self, inertia: float, penalty: _Ramp) -> None: ...

@disjoint_base
class JointStrategyPlay(Rule):
    def __init__(self, rho: float, inertia: float, penalty: _Ramp) -> None: ...

@disjoint_base
class RegretMatching(Rule):
    def __init__(self, rho: float, inertia: float, penalty: _Ramp) -> None: ...

class LogLinear(Rule):
    def __init__(self, temperature: _Ramp, penalty: _Ramp) -> None: ...

@disjoint_base
class ThompsonSampling(Rule):
    def __init__(self, settings: dict[str, float], forgetting: float, margin: float) -> None: ...

@disjoint_base
class Hedge(Rule):
    def __init__(self, rate: float, optimistic: bool) -> None: ...

@disjoint_base
class AnnealedPlay(Rule):
    def __init__(
        self, settings: object, temperature: _Ramp, penalty: _Ramp, units: _Floats
    ) -> None: ...

@disjoint_base
class ContinualPlay(AnnealedPlay):
    def __init__(
        self,
        trials: object,
        adopting: dict[str, float],
        memory: Memory,
        units: _Floats,
        margin: float,
        common_payoff: bool,
    ) -> None: ...

@disjoint_base
class RuleList(Rule):
    def __init__(self, rules: list[Rule], places: list[int], informants: list[int]) -> None: ...

class CustomRule(Rule):
    def __init__(self, measures: bool) -> None: ...

@disjoint_base
class Game(Owner):
    def __init__(self, offsets: _Ints, tie_floor: float) -> None: ...
    @property
    def players(self) -> int: ...
    @property
    def cells(self) -> int: ...
    @property
    def cost(self) -> float: ...
    @property
    def runs_user_code(self) -> bool: ...
    @property
    def tie_floor(self) -> float: ...
    @property
    def penalty(self) -> float: ...
    @property
    def round_cost(self) -> float: ...
    @property
    def workspace_bytes(self) -> int: ...
    def editable_copy(self) -> Game: ...
    def measure(self, units: _Floats) -> bool: ...
    def expected_payoffs(self, beliefs: _Floats, payoffs: _Floats) -> None: ...
    def utilities(
        self, actions: _Ints, values: _Floats, payoffs: _Floats | None = None
    ) -> None: ...

@disjoint_base
class NormalForm(Game):
    def __init__(
        self,
        offsets: _Ints,
        tie_floor: float,
        tables: Sequence[_Floats],
        utilities: _Floats,
        common_payoff: bool,
        shifts: bool,
    ) -> None: ...

@disjoint_base
class VehicleTarget(Game):
    def __init__(self, offsets: _Ints, values: _Floats, success: _Floats) -> None: ...

@disjoint_base
class Disaster(Game):
    def __init__(
        self,
        offsets: _Ints,
        tie_floor: float,
        travel: _Floats,
        capacities: _Ints,
        casualties: _Ints,
        penalty: float,
    ) -> None: ...

class MeanDisaster(Disaster): ...

@disjoint_base
class ExactDisaster(Disaster): ...

@disjoint_base
class Constraint(Game):
    def __init__(
        self,
        offsets: _Ints,
        tie_floor: float,
        starts: _Ints,
        scopes: _Ints,
        tables: _Ints,
        costs: _Floats,
        hard_cost: float,
        upper_bound: float = ...,
    ) -> None: ...
    def allow_for(self, costs: _Floats) -> None: ...

@disjoint_base
class PairTables(Owner): ...

@disjoint_base
class Totals(Owner): ...

@disjoint_base
class EdgeTotals(Totals): ...

@disjoint_base
class SteadyTotals(Totals): ...

@disjoint_base
class WholeTotals(SteadyTotals): ...

@disjoint_base
class Sampled(Game):
    def __init__(self, offsets: _Ints, samples: int) -> None: ...

@disjoint_base
class CompiledCustom(Sampled):
    def __init__(
        self,
        offsets: _Ints,
        samples: int,
        address: int,
        individual: bool,
        limit: float,
        refuse: Callable[[bytes, float, int], None],
    ) -> None: ...

@disjoint_base
class Custom(Sampled):
    def __init__(
        self,
        offsets: _Ints,
        samples: int,
        deviations: Callable[[bytearray, int, int], _Floats],
        evaluate: Callable[[bytearray], _Floats],
    ) -> None: ...

@disjoint_base
class State(Owner):
    def __init__(self, game: Game, rule: Rule, key: int, prior: _Prior) -> None: ...

class Engine(State): ...

@disjoint_base
class Incremental(Engine): ...

@disjoint_base
class Settling(Engine): ...

@disjoint_base
class Measuring(Engine): ...

@disjoint_base
class Lineup(Engine):
    def __init__(self, game: Game, rule: Rule, key: int, prior: _Prior, loss: float) -> None: ...

@disjoint_base
class Continual(Incremental): ...

@disjoint_base
class Adoption(Incremental):
    def __init__(self, game: Game, rule: ContinualPlay, key: int) -> None: ...

@disjoint_base
class GraphAdoption(Adoption): ...

@disjoint_base
class TaskAdoption(Adoption): ...

class VehicleAdoption(TaskAdoption): ...

@disjoint_base
class Prices(Owner):
    def __init__(self, incidents: int) -> None: ...

@disjoint_base
class DisasterAdoption(TaskAdoption): ...

@disjoint_base
class Changes(Owner):
    def __init__(
        self,
        steps: Sequence[tuple[int, tuple[_Ints, _Floats, float, float] | None]],
        stage: Callable[[int], tuple[Game, Rule]],
    ) -> None: ...

@disjoint_base
class Results(Owner):
    def __init__(
        self,
        game: Game,
        arrays: Sequence[_Floats | _Ints],
        history: Sequence[_Floats | _Ints | None] | None,
    ) -> None: ...

@final
class Recorder(Owner):
    def __init__(self, game: Game) -> None: ...

@disjoint_base
class Driver(Staged): ...

@disjoint_base
class Simulator(Driver):
    def __init__(
        self,
        game: Game,
        rule: Rule,
        key: int,
        prior: _Prior,
        results: Results,
        changes: Changes | None,
        loss: float,
        noise: float,
        totals: bool,
        workers: int,
    ) -> None: ...
    @property
    def played(self) -> int: ...
    @property
    def finished(self) -> bool: ...
    @property
    def announcements(self) -> int: ...
    @property
    def pieces(self) -> int: ...
    @property
    def by_player(self) -> bool: ...
    def assign(self, row: int, end: int, first_run: int) -> None: ...
    def play(self, seconds: float) -> None: ...
    def step_expect(self, first: int, last: int, worker: int) -> None: ...
    def step_choose(self, first: int, last: int, worker: int) -> None: ...
    def step_observe(self, first: int, last: int) -> None: ...
    def step_conclude(self) -> None: ...
    def get_actions(self, actions: _Floats) -> None: ...
    def set_actions(self, actions: _Floats) -> None: ...

@disjoint_base
class Estimate(Owner):
    def __init__(self, game: Game, runs: int) -> None: ...

@disjoint_base
class VehicleEstimate(Estimate): ...

@disjoint_base
class MeanDisasterEstimate(Estimate): ...

@disjoint_base
class GuardedSimulator(Staged):
    def __init__(
        self, game: Game, rule: Rule, key: int, prior: _Prior, results: Results, runs: int
    ) -> None: ...
    @staticmethod
    def runs_at_once(game: Game, rule: Rule, runs: int) -> int: ...
    @property
    def played(self) -> int: ...
    @property
    def doubts(self) -> int: ...
    @property
    def finished(self) -> bool: ...
    def assign(self, row: int, end: int, first_run: int) -> None: ...
    def play(self, seconds: float) -> None: ...

@disjoint_base
class AgentEngine(Driver):
    def __init__(
        self, game: Game, rule: Rule, key: int, prior: str | _Floats, player: int
    ) -> None: ...
    @property
    def trial(self) -> int | None: ...
    def change(self, game: Game, rule: Rule) -> None: ...
    def act(self, consult: Callable[[int], None] | None) -> int: ...
    def impose(self, action: int) -> None: ...
    def listen(self, actions: object, trials: object) -> bool: ...
    def layout(self) -> dict[str, tuple[str, int, int]]: ...
    def sizes(self) -> dict[str, int]: ...
    def save(self, state: dict[str, _Floats]) -> None: ...
    def restore(self, state: dict[str, _Floats], number: int, payoffs_hold: bool) -> None: ...

@disjoint_base
class BanditEngine(Staged):
    def __init__(
        self, rule: ThompsonSampling, key: int, n: int, state: _Floats, number: int, last: int
    ) -> None: ...
    @property
    def number(self) -> int: ...
    @property
    def last(self) -> int: ...
    def act(self) -> int: ...
    def observe(self, reward: float) -> None: ...

@disjoint_base
class Stream(Staged):
    def __init__(
        self, memory: Memory, key: int, prior: _Floats, belief: _Floats, state: _Floats
    ) -> None: ...
    def update(self, action: int) -> None: ...
    def follow(self, observations: _Ints, beliefs: _Floats, forgetting: _Floats) -> None: ...

@disjoint_base
class Batch(Owner):
    def __init__(
        self, drivers: list[Driver], players: Sequence[int], listener: int | None
    ) -> None: ...
    @property
    def rows(self) -> int: ...
    @property
    def n(self) -> int: ...
    @property
    def n_given(self) -> int: ...
    @property
    def heard(self) -> bool: ...
    def read_rows(self, array: _Floats) -> None: ...
    def take_actions(self, array: _Ints) -> None: ...
    def write(self, chances: _Floats) -> int | None: ...

@disjoint_base
class Lockstep(Staged):
    def __init__(
        self,
        simulators: list[Simulator],
        ask_rules: Callable[[int], None] | None,
        ask_memories: Callable[[int], None] | None,
    ) -> None: ...
    @property
    def finished(self) -> bool: ...
    @property
    def played(self) -> int: ...
    def play(self, seconds: float) -> None: ...
