"""Games whose payoffs sum to a constant. Their utility is flat, so payoffs and regret are shown."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from .._support.checks import Floats
from .base import Game
from .changing import ChangingGame, Playable
from .normal_form import NormalFormGame

_MOST_PLAYERS = 6  # to show one by one, since each takes a column
_ROUNDING = 1e-6  # of the payoffs' range: they may have been stored as float32


def sums_to_constant(
    game: Playable, rounds: int, played: Iterable[tuple[Floats, Floats | None]]
) -> bool:
    """Each whole table tells for itself. A function or an edit is judged by what was played.

    `played` has the utilities of blocks of runs, each with the players' payoffs if they are known.
    """
    known = True
    for stage in _stages(game, rounds):
        if stage is not None and stage.common_payoff:
            return False
        if not isinstance(stage, NormalFormGame):
            known = False
        elif not _is_flat(stage.mean_payoffs, stage.payoffs):
            return False
    if known:
        return True
    utilities = payoffs = np.empty(0)
    for utility, own in played:
        utilities = _ends(utilities, utility)
        payoffs = _ends(payoffs, utility if own is None else own)
        if not _is_flat(utilities, payoffs):
            return False
    return True


def seems_constant(utility: Floats, payoffs: Floats, frequencies: Floats | None) -> bool:
    """Without the game: whether the actions changed and the payoffs differed, but not their sum."""
    if frequencies is None or not (frequencies.mean(axis=0) % 1).any():
        return False
    # Among vehicles or on a graph, the utility is not the mean payoff, which may not be finite.
    with np.errstate(all="ignore"):
        both = _ends(payoffs.mean(axis=-1), utility)
    return bool(payoffs.min() < payoffs.max()) and _is_flat(both, payoffs)


def players_shown(names: Sequence[str], payoffs: Floats) -> dict[str, int]:
    """A heading for each player's payoff, or among many players for the lowest and the highest."""
    if len(names) > _MOST_PLAYERS:
        return {"lowest payoff": int(np.argmin(payoffs)), "highest payoff": int(np.argmax(payoffs))}
    return {f"payoff of {name}": player for player, name in enumerate(names)}


def _stages(game: Playable, rounds: int) -> list[Game | None]:
    """The games of so many rounds, with None for one that an edit makes."""
    if not isinstance(game, ChangingGame):
        return [game]
    steps = enumerate(game.patches(rounds))
    return [game.after(step) if patch is None else None for step, (_, patch) in steps]


def _is_flat(utility: Floats, payoffs: Floats) -> bool:
    with np.errstate(all="ignore"):
        return bool(np.ptp(utility) <= _ROUNDING * np.ptp(payoffs) < np.inf)


def _ends(some: Floats, others: Floats) -> Floats:
    """The least and the greatest of both."""
    both = np.append(some, (others.min(), others.max()))
    return np.array([both.min(), both.max()])
