"""Learning in games by fictitious play with adaptive forgetting.

Start with `play`, which lets a game's players learn by a rule such as `FictitiousPlay`. `solve`,
`Member` and `load` are add-ons: a search on one machine, teams that share costs, and file readers.

The names in `__all__` are the public API. The modules behind them may change.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from .agent import Agent
from .bandit import Bandit, ThompsonSampling
from .errors import FormatError
from .games.changing import ChangingGame
from .games.constraint import ConstraintGame
from .games.custom import CustomGame
from .games.disaster import DisasterGame
from .games.normal_form import NormalFormGame, climbing_hill
from .games.vehicle import VehicleTargetGame
from .memories import Adaptive, CustomMemory, Empirical, Geometric, ParticleFilter, SelfTuning
from .result import Result
from .rules import (
    AnnealedPlay,
    BestResponse,
    ContinualPlay,
    CustomRule,
    FictitiousPlay,
    Hedge,
    JointStrategyPlay,
    LogLinear,
    RegretMatching,
)
from .schedules import Ramp
from .simulation import play
from .tracking import Tracker, track

if TYPE_CHECKING:
    from .formats.files import load, save
    from .solving.proofs.exact import solve_exact
    from .solving.search import solve
    from .solving.solution import Solution
    from .studies.comparison import Comparison
    from .studies.runner import compare
    from .teams.learner import LearningMember
    from .teams.member import Member
    from .teams.outcome import TeamResult
    from .teams.simulation.simulate import simulate_team

__version__ = "0.4.0"

__all__ = [
    "Adaptive",
    "Agent",
    "AnnealedPlay",
    "Bandit",
    "BestResponse",
    "ChangingGame",
    "Comparison",
    "ConstraintGame",
    "ContinualPlay",
    "CustomGame",
    "CustomMemory",
    "CustomRule",
    "DisasterGame",
    "Empirical",
    "FictitiousPlay",
    "FormatError",
    "Geometric",
    "Hedge",
    "JointStrategyPlay",
    "LearningMember",
    "LogLinear",
    "Member",
    "NormalFormGame",
    "ParticleFilter",
    "Ramp",
    "RegretMatching",
    "Result",
    "SelfTuning",
    "Solution",
    "TeamResult",
    "ThompsonSampling",
    "Tracker",
    "VehicleTargetGame",
    "climbing_hill",
    "compare",
    "load",
    "play",
    "save",
    "simulate_team",
    "solve",
    "solve_exact",
    "track",
]

# Imported on first use, so that a device which only plays does not wait for them.
_LAZY = {
    "Comparison": "studies.comparison",
    "LearningMember": "teams.learner",
    "Member": "teams.member",
    "Solution": "solving.solution",
    "TeamResult": "teams.outcome",
    "compare": "studies.runner",
    "load": "formats.files",
    "save": "formats.files",
    "simulate_team": "teams.simulation.simulate",
    "solve": "solving.search",
    "solve_exact": "solving.proofs.exact",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _LAZY:
            raise AttributeError(f"module 'afffp' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f".{_LAZY[name]}", __name__), name)
        return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
