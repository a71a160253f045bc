"""`solve`: check the arguments, call the solver for the kind of game, and judge its answer."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from numpy.typing import ArrayLike

from .. import kinds
from .._support import checks
from .._support.checks import Seed
from ..games.base import LARGEST_PAYOFF, Game, check_game
from . import starts
from .log import Log
from .objectives import Objective, objective_of
from .request import Found, Request
from .solution import Solution, of_game
from .stopping import Deadline


def solve(
    game: Game,
    *,
    start: ArrayLike | Sequence[int | None] | Mapping[str, str | None] | Solution | None = None,
    margin: float = 0.0,
    rounds: int | None = None,
    runs: int | None = None,
    time_limit: float | None = None,
    rng: Seed = None,
    verbose: bool = False,
) -> Solution:
    """Find a good joint action quickly, on one machine that sees the whole problem.

    There is nothing to tune. Ctrl-C ends the search and returns the best so far.

    Parameters
    ----------
    game
    start : optional
        An earlier plan to search from: an action for each player, a `Solution`, or its
        `assignment`. A player has no earlier action if its entry is None, or if its name or its
        action's name is not in both the plan and the game.
    margin : float
        What it costs to move a player from its action in `start`, in the units of the game's
        table: a travel time, a value, a cost or a payoff.
    rounds : int, optional
        Simulate a negotiation of at most this many rounds instead. Each step then uses only a
        player's own costs and the messages that are counted in the result.
    runs : int, optional
        Independent runs, of which the best is kept. The default depends on the game.
    time_limit : float, optional
        Seconds. Unless `runs` is given, time to spare goes into a better plan, so the answer then
        depends on the machine's speed as well as on `rng`.
    rng : optional
        Anything that `numpy.random.default_rng` takes.
    verbose : bool
        Log a line for each better plan or bound, to the logger "afffp.solving". If logging has not
        been set up, the lines go to standard error.

    Examples
    --------
    >>> import afffp
    >>> plan = solve(afffp.climbing_hill(), rng=0)
    >>> plan.assignment, plan.utility, plan.status
    ({'row': 'U', 'column': 'U', 'table': 'D'}, 100.0, 'optimal')

    Two ambulances would each save a minute by swapping, which is not worth a margin of two:

    >>> game = afffp.DisasterGame([[5, 4], [6, 7]], capacities=[1, 1], casualties=[1, 1])
    >>> [solve(game, start=[0, 1], margin=margin).actions.tolist() for margin in (0.5, 2)]
    [[1, 0], [0, 1]]
    """
    solver = kinds.part(check_game(game).kind, "search" if rounds is None else "negotiation")
    request = Request(
        checks.key(rng),
        deadline=Deadline.after(time_limit),
        start=None if start is None else starts.checked(game, start),
        margin=checks.number("margin", margin, 0, LARGEST_PAYOFF / game.n_players),
        runs=None if runs is None else checks.integer("runs", runs),
        rounds=None if rounds is None else checks.integer("rounds", rounds),
    )
    if request.margin and start is None:
        raise ValueError("margin is the cost of leaving an earlier plan: give that plan as start")
    objective = objective_of(game, request)
    request.move_cost = objective.move_cost()
    log = Log(objective) if checks.flag("verbose", verbose) else None
    request.log = None if log is None else log.note
    try:
        solution = judged(objective, solver(game, request))
    except KeyboardInterrupt:
        solution = judged(objective, request.best or Found(objective.first_plan()), "interrupted")
    if log is not None:
        log.close(solution)
    return solution


def judged(objective: Objective, found: Found, status: str | None = None) -> Solution:
    """The solution that a solver's answer supports. `status` is for a caller that knows it."""
    game, request, actions = objective.game, objective.request, found.actions
    utility = float(game.evaluate(actions[None])[0]) if found.utility is None else found.utility
    regret = objective.regret(actions) if found.regret is None else found.regret
    if utility == -math.inf and status != "interrupted":
        status = "infeasible"
    bound = utility if found.proven else found.bound
    if bound is not None and not found.proven:
        bound = max(bound + request.charge(actions), utility)
    status = status or _status(objective, found, regret)
    solution = Solution(actions, utility, regret, found.rounds, found.messages, bound, status)
    return of_game(solution, game)


def _status(objective: Objective, found: Found, regret: float) -> str:
    if found.settled or regret <= 0 or (found.proven and objective.game.common_payoff):
        return "optimal" if found.proven else "equilibrium"
    if found.ending is not None:
        return found.ending
    if objective.request.deadline.limited:
        return "time limit"
    return "unsettled" if objective.request.rounds is None else "round limit"
