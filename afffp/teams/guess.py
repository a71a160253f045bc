"""An eager member's choice from the claims alone: the best task that better claims leave open.

It counts on nobody's doing anything new, so it is safe however little the members agree.
"""

from __future__ import annotations

import math
from collections import defaultdict

from .goals import Goal
from .gossip import Gossip
from .membership import Roster
from .task_table import OpenTasks

_TIE = 1e-6  # of a figure: enough to break a tie, and too little to matter otherwise
_HOLD, _LONGEST_HOLD = 4, 10  # rounds, for a journey as long as the usual one; and for any


def worth_a_start(
    gossip: Gossip, figures: dict[str, float], current: str | None
) -> dict[str, float]:
    """Leave out new tasks that a nearer member may yet claim."""
    others = sorted(mate.claim.figure for mate in gossip.roster.team.values() if mate.claim.task)
    usual = others[len(others) // 2] if others else 0
    heard, now = gossip.table.heard_at, gossip.time.round
    return {
        task: figure
        for task, figure in figures.items()
        if task == current
        or not usual
        or now - heard.get(task, now) > min(_HOLD * figure / usual, _LONGEST_HOLD)
    }


def best_open_task(
    goal: Goal,
    tasks: OpenTasks,
    roster: Roster,
    figures: dict[str, float],
    current: str | None,
    displace: bool,
) -> str | None:
    """Without `displace`, it takes no other task from a member that claims it."""
    assert roster.own.profile is not None
    _, seats, margin, _ = roster.own.profile
    if goal.seated and not seats:
        return None
    # Each task's claims: a rank, of which the lowest is best; whose it is; and what it brings.
    claims: defaultdict[int, list[tuple[float, int, int, float]]] = defaultdict(list)
    own, sign = roster.own, -1 if goal.best_is_largest else 1
    for member, mate in roster.members.items():
        claim, capacity = mate.claim, mate.profile.capacity if mate.profile else seats
        if claim.committed:
            claims[claim.committed].append((-math.inf, member, capacity, claim.committed_figure))
        if claim.task and mate is not own:
            figure = mate.offers[claim.task]
            rank = sign * figure
            if claim.task == own.claim.task:
                # What a straggler chose while it was away does not count against the team's choice.
                standing = (2 * claim.team <= own.claim.team) - (2 * own.claim.team <= claim.team)
                rank += standing * (margin * goal.seated + _TIE * figure)
            claims[claim.task].append((rank, member, capacity, figure))
    best, best_worth = None, -math.inf
    for name, label in tasks.labels.items():
        if name not in figures or label == own.claim.committed:
            continue
        figure = figures[name]
        unclaimed = left = amount = tasks.postings[name].amount
        if name == current:
            # As the others have it, or two might each give way to the other.
            rank = sign * own.offers.get(label, figure)
        else:
            rank = sign * figure + margin / (goal.stake(amount) or 1) if displace else math.inf
        for theirs, member, capacity, their_figure in claims.get(label, ()):
            unclaimed = goal.left(unclaimed, capacity, their_figure)
            if theirs < rank or (theirs == rank and (name != current or member < roster.own_id)):
                left = goal.left(left, capacity, their_figure)
        if name != current and not unclaimed and goal.left(left, seats, figure):
            continue  # those with worse claims would still be needed
        if (
            left > 0
            and (worth := goal.worth(left, figure) + margin * (name == current)) > best_worth
        ):
            best, best_worth = name, worth
    return best
