"""`simulate_team`: real members on a simulated network."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..._support import checks, limits, progress
from ..._support.checks import Seed
from ...games.changing import Playable, check_playable
from ...games.tasks import TaskGame
from ...rules import Rule, check_rule
from ..outcome import ABSENT, IDLE, TeamResult
from ..wire import codec
from .learning_scenario import Learning
from .networks import Links, Network, Radio
from .scenarios import Event, Scenario, Sharing

# A member's record as each other member holds it, with its row in their rosters.
_BYTES_PER_PAIR = 1_000


def simulate_team(
    game: Playable,
    *,
    network: Network = None,
    loss: float = 0.0,
    delay: int = 0,
    repeats: float = 0.0,
    ticks: int = 200,
    events: Iterable[Event] = (),
    rule: Rule | None = None,
    rng: Seed = None,
    **options: Any,
) -> TeamResult:
    """Run a `Member` for each player of a game, or with `rule` a `LearningMember`.

    A tick is a second on the members' clocks. In each, all members broadcast, and then hear.

    Parameters
    ----------
    game
        A disaster or vehicle game; with `rule`, any game, or a `ChangingGame` whose round 0 is
        tick 1. A `Member` that is not needed stays idle, whether or not the game has standby.
    network : NetworkX graph, pairs of members, or a function of the tick that gives either
        Members go by name or by number. By default everyone hears everyone.
    loss, repeats : float
        The chances that a listener misses a message, and that it hears one twice.
    delay : int
        Each copy of a message is late by 0 to this many ticks, so some overtake others.
    ticks : int
    events : sequence of tuples
        Each happens just before its tick, counted from 1. With `rule`, only the last two apply.

        - ``(tick, "post", task, amount, figures)``: `figures` maps members to their figures for
          the task, and is needed only for a new one.
        - ``(tick, "withdraw", task)``
        - ``(tick, "offer", member, figures)``
        - ``(tick, "join", name, figures, capacity)``
        - ``(tick, "leave", member)``
        - ``(tick, "kill", member)``
        - ``(tick, "restart", member)``: it knows only its own figures.
    rule : optional
    rng : optional
        Anything that `numpy.random.default_rng` takes.
    **options
        For every member: `margin`, `timeout`, `key`, `frame`, `rate` and `eager`. With `rule`:
        `key`, `relay`, `frame` and `timeout`. A killed member then counts as absent in the utility,
        or stays at its last action in a normal-form or custom game.

    Examples
    --------
    >>> import afffp
    >>> game = afffp.DisasterGame([[4, 8], [6, 2], [1, 1]], [3, 2, 1], [3, 2], standby=True)
    >>> run = simulate_team(game, network=[(0, 1), (1, 2)], loss=0.3, ticks=40, rng=0)
    >>> list(run.assignment.values())
    ['incident 0', 'incident 1', None]
    """
    ticks, generator = checks.integer("ticks", ticks), checks.generator(rng)
    players = check_playable(game).n_players
    radio: Radio[bytes] = Radio(generator, loss, delay, repeats)
    if rule is None and players > codec.MOST_MEMBERS:
        raise ValueError(f"game has {players:,} players, and a team at most {codec.MOST_MEMBERS:,}")
    size = players * (_BYTES_PER_PAIR * players + 8 * ticks) + 64 * ticks
    limits.require_memory(size, f"a team of {players:,} for {ticks:,} ticks", "use fewer")
    scenario: Scenario[Any]
    if rule is not None:
        scenario = Learning(game, events, ticks, checks.key(generator), check_rule(rule), **options)
    elif isinstance(game, TaskGame):
        scenario = Sharing(game, events, ticks, checks.key(generator), **options)
    else:
        raise ValueError(
            "members share offers only in a disaster or vehicle game, which events may change: "
            f"for {game!r}, give a rule"
        )
    return _run(scenario, Links(network, list(scenario.numbers)), radio, ticks)


def _run(scenario: Scenario[Any], links: Links, radio: Radio[bytes], ticks: int) -> TeamResult:
    utility, agreement, sent = np.empty(ticks), np.ones(ticks), np.zeros(ticks, dtype=np.int64)
    settled = np.empty(ticks, dtype=bool)
    history = np.full((ticks, len(scenario.numbers)), ABSENT)
    tasks: dict[str, int] = {}
    with progress.task("Simulating", ticks) as advance:
        for row, tick in enumerate(range(1, ticks + 1)):
            scenario.happen(tick)
            neighbours = links.at(tick)
            for number, member in scenario.members.items():
                if (message := member.tick(tick)) is not None:
                    sent[row] += len(message)
                    radio.send(tick, neighbours[number], message)
            for number, message in radio.deliver(tick):
                if number in scenario.members:
                    scenario.members[number].receive(message, tick)
            for number, task in scenario.choices().items():
                history[row, number] = IDLE if task is None else tasks.setdefault(task, len(tasks))
            if views := scenario.views():
                agreement[row] = max(Counter(views).values()) / len(views)
            utility[row], settled[row] = scenario.utility(), scenario.settled()
            advance(1)
    names = tuple(scenario.numbers)
    return TeamResult(utility, agreement, sent, settled, history, names, tuple(tasks))
