"""Every timer of a member, in one table.

Durations are in rounds. A round is a tick or, under a tight rate, the time to save up for one
message. Waits that are a share of the member's `timeout` are in `tuning`, with the other constants.
"""

from __future__ import annotations

import math
from typing import Protocol


class Clock(Protocol):
    """Anything that counts rounds, such as the member's `Stopwatch`."""

    round: float


class Timer:
    """Runs for `rounds` after each `start`. A new timer has expired, unless `running` is true."""

    __slots__ = ("_clock", "rounds", "started")

    def __init__(self, clock: Clock, rounds: float, running: bool = False) -> None:
        self._clock, self.rounds = clock, rounds
        self.started = 0.0 if running else -math.inf

    def start(self) -> None:
        self.started = self._clock.round

    @property
    def elapsed(self) -> float:
        return self._clock.round - self.started

    @property
    def running(self) -> bool:
        return self._clock.round - self.started < self.rounds

    @property
    def overdue(self) -> bool:
        """Whether it expired before this round."""
        return self._clock.round - self.started > self.rounds


class Timers:
    """The attributes in lower case are timers, of which a member has one each.

    Those in capitals are only durations, because each neighbour or item has its own start time.
    """

    # A neighbour is remembered for this long. Under 30% loss, a longer gap has a chance of 7e-5.
    NEIGHBOUR = 8
    # A neighbour whose digest differs, and has not changed for this long, does not seem to hear.
    DEAF = 16
    # Such a neighbour is sent a filter only this often.
    PROBE = 4
    # The least gaps between filters, as (tasks, records, claims). While members move, filters would
    # mostly ask for news that is on its way. In full frames they would crowd out the answers.
    FILTER_WHILE_MOVING = 2, 12, 6
    FILTER_IF_CROWDED = 0, 0, 4
    FILTER_IF_ANSWERING = 0, 4, 8
    # Under a rate, a filter is worth a message of its own only once the last could be answered.
    FILTER_ANSWER = 2
    # A filter is answered for this long. After that, the asker has probably got the items.
    REQUEST = 4
    # A member that replaces its offers again this soon is taken to be moving.
    REPLACED_OFFERS = 16
    # A task whose label has changed is neither taken nor left, while old records are replaced.
    RELABELLED = 32
    # A task that stays unclaimed beside idle members needs a plan, to free one who can reach it.
    UNCLAIMED = 16
    # An idle member takes a task itself, if the one that its plan sent there has not claimed it.
    UNSERVED = 6
    # A member has this long to claim its part of the plan. If late, it is given no new task.
    EXPECTED = 16
    # A member that still reports a smaller team after this long is taken not to hear the team.
    UNHEARD = 96

    def __init__(self, clock: Clock) -> None:
        def timer(rounds: float, running: bool = False) -> Timer:
            return Timer(clock, rounds, running)

        # In each comment below, the first sentence is the event that starts the timer. The rest
        # says what holds while the timer runs, or what happens when it ends.

        # Sending.
        # The member starts. Neighbours that started with it may hold the same stale table.
        self.startup = timer(16, running=True)
        # A frame nearby is full. Heartbeats are then slow, so silence counts for less.
        self.congestion = timer(8)
        # A long item displaces heartbeats or filters. The next message may not do so again.
        self.eviction = timer(1)
        # Heartbeats are sent. They are sent again when it ends, before a clock's low byte wraps.
        self.heartbeats = timer(16)
        # A filter is forwarded. Some link nearby is taken to be one-way.
        self.one_way = timer(4 * self.DEAF)
        # Some member is seen to move. Claims then matter more than offers.
        self.movement = timer(6)
        # A member of version 1 is asked for its tasks. It answers for this long.
        self.version_1_request = timer(8)

        # Withdrawals.
        # The latest withdrawals are sent to a newcomer. They are not sent again.
        self.withdrawals_resent = timer(32)
        # A known withdrawal is relayed past a one-way link. No other is, so that its echo dies out.
        self.withdrawal_relayed = timer(3)
        # A summary of the remembered withdrawals is sent. The next is sent when the timer ends.
        self.history_summary = timer(32)
        # A neighbour remembers more. It is not yet asked, since the difference may be on its way.
        self.history_grace = timer(2)

        # Offers and claims.
        # The offers are written. Drift alone does not have them written again.
        self.offers_written = timer(8)
        # A shared bid drifts. If another does within this time, the offers are unsteady.
        self.drift = timer(8)
        # The offers are unsteady. Only the best few are shared.
        self.unsteady_offers = timer(12)
        # Any bid changes; the bid for its task changes. A position fix may take ten ticks.
        self.bids_changed = timer(16, running=True)
        self.progress = timer(16, running=True)
        # The claim is written. A drifted bid is not shared while `contested_claim` runs or, if the
        # member has no rival, while `claim_written` does.
        self.contested_claim = timer(2)
        self.claim_written = timer(4)

        # Choosing from claims.
        # A new task appears. A plan would be out of date before it was followed.
        self.new_task = timer(12)
        # A task becomes this member's best. The duration is set from the length of the trip.
        self.backoff = timer(0, running=True)
        # A task is claimed. The member sets out when it ends, and the duration is set likewise.
        self.departure = timer(0)
        # The member is needed on its task. A rival that is clearly behind will have heard by then.
        self.contest = timer(6, running=True)
        # A contest outlasts that. The member does not displace anybody from that task.
        self.dispute = timer(6)
        # No better member covers its task. In a swap, one arrives a little before the other leaves.
        self.handover = timer(2, running=True)

        # Planning.
        # News arrives. No search starts, since one on half of the news sends members the wrong way.
        self.quiet = timer(2, running=True)
        # A member appears. A lossy link can hold back a whole district, so a search waits for half
        # as long as members have kept appearing, but no longer than this.
        self.forming = timer(6, running=True)
        # The first news since a search, or a member appears. When it ends, news delays no search.
        self.busy = timer(6, running=True)
        # The first news since a search. When it ends, new members delay no search either.
        self.longest_wait = timer(40, running=True)
        # The planner takes a step at rest. Without news, it takes the next when the timer ends.
        self.rest = timer(4)
        # More offers are wanted. They wait for a search and a crossing of the network, at most.
        self.widening = timer(64, running=True)
        # The team's size changes. Newcomers are counted in claims when it ends.
        self.stable_membership = timer(8, running=True)
        # Members are counted. They are counted again when it ends, even if the size keeps changing.
        self.recount = timer(48, running=True)
        # The team's size changes. Every claim reports the new size when it ends.
        self.confirmation = timer(48, running=True)
        # Neighbours at rest disagree. No member counts as late until it ends.
        self.disagreement = timer(self.EXPECTED, running=True)
        # The claims match the plan, or it is new. When it ends, all plan again from the claims.
        self.unfulfilled = timer(48, running=True)
