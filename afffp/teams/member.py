"""One device in a team that shares its offers."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Any

from .._support import checks
from .._support.checks import Seed
from .gossip import tuning
from .gossip.exchange import Gossip
from .gossip.holdings import RECORDS, TASKS
from .gossip.neighbours import PLAN
from .planning.assignment import Assignment
from .planning.goals import GOALS
from .planning.offers import OwnOffer
from .planning.planner import Planner, State
from .wire import codec, postings
from .wire.codec import MOST_BID, MOST_PEOPLE
from .wire.envelope import Envelope, check_frame
from .wire.frames import Profile


class Member:
    """One device in a team that agrees on who does what, with no centre and no common clock.

    Members gossip the tasks, their offers and what each is doing. From those each works out the
    best plan, and takes its own part. A member does no input or output and starts no thread: send
    what `tick` returns to whoever is in range, and give `receive` whatever arrives. Messages may be
    lost, late, repeated or out of order. Call one member from one thread at a time. Changes of
    state are logged to ``afffp.teams``, at the level DEBUG.

    Parameters
    ----------
    name : str
        Different for each member, and the same after a restart.
    kind : {"dispatch", "vehicle"}
        In a dispatch team, tasks have casualties and offers are travel times; the best plan leaves
        the fewest people behind, and then travels least. In a vehicle team, tasks have values and
        offers are chances of success; the best plan wins the most value.
    capacity : int
        Seats, in a dispatch team.
    margin : float
        What a new plan must gain, in travel time or value, for each member that it takes off a
        task. A team goes by the largest of its members' margins.
    timeout : float
        Seconds of silence after which the others count this member as dead: at least 20 ticks.
    key : bytes or str, optional
        The team's secret, which authenticates every message. It does not hide them.
    rng : optional
        For the gossip: anything that `numpy.random.default_rng` takes.
    frame : int, optional
        No message is longer than so many bytes, from 100 up. Give all members the same.
    rate : float, optional
        The most bytes a second that it sends, on average. Only with this may `tick` return None
        while the member is in the team.
    eager : bool
        Set out at once on the best guess, and give way on learning better. Otherwise it waits for
        the news to go quiet, and so seldom turns round.

    Examples
    --------
    >>> north, south = Member("North", capacity=4), Member("South", capacity=2)
    >>> north.post("Bridge", 2)
    >>> north.offer({"Bridge": 9.0})
    >>> south.offer({"Bridge": 4.5})
    >>> for now in range(10):
    ...     heard = south.receive(north.tick(now), now), north.receive(south.tick(now), now)
    >>> north.plan, north.settled
    ({'North': None, 'South': 'Bridge'}, True)
    """

    def __init__(
        self,
        name: str,
        *,
        kind: str = "dispatch",
        capacity: int = 1,
        margin: float = 0.0,
        timeout: float = 30.0,
        key: bytes | str | None = None,
        rng: Seed = None,
        frame: int | None = None,
        rate: float | None = None,
        eager: bool = False,
    ) -> None:
        self._goal = goal = GOALS[checks.choice("kind", kind, tuple(GOALS))]
        profile = Profile(
            codec.check_name("name", name),
            checks.integer("capacity", capacity, 0, MOST_PEOPLE),
            checks.number("margin", margin, 0, MOST_BID),
            checks.number("timeout", timeout, above=True),
        )
        rate = None if rate is None else checks.number("rate", rate, above=True)
        self._name, eager = profile.name, checks.flag("eager", eager)
        envelope = Envelope(goal.name.encode(), key)
        self._gossip = gossip = Gossip(
            profile, goal, envelope, check_frame(frame), rate, checks.key(rng)
        )
        self._roster, self._table = gossip.roster, gossip.table
        self._offer = OwnOffer(goal, gossip, profile.margin)
        self._assignment = Assignment(gossip, self._offer)
        self._planner = Planner(goal, gossip, self._offer, self._assignment, eager)
        self._goodbyes: float | None = None  # sent since it left

    @property
    def name(self) -> str:
        return self._name

    @property
    def task(self) -> str | None:
        """This member's task, or None if it should stay where it is."""
        return None if self._goodbyes is not None else self._assignment.committed or self._choice

    @property
    def next(self) -> str | None:
        """While this member is committed, its task after that one, if it has any."""
        return self._choice if self._goodbyes is None and self._assignment.committed else None

    @property
    def _choice(self) -> str | None:
        return self._assignment.chosen if self._assignment.set_out else None

    @property
    def plan(self) -> dict[str, str | None]:
        """Each living member's task, as far as this one knows."""
        names, planner, plan = self._table.open.names, self._planner, {}
        for member, mate in self._roster.team.items():
            following = planner.state is State.FOLLOWING
            label = planner.plan.get(member, 0) if following else mate.claim.task
            if mate.profile is not None:
                plan[mate.profile.name] = names.get(mate.claim.committed) or names.get(label)
        if self._name in plan:
            plan[self._name] = self.task
        return dict(sorted(plan.items()))

    @property
    def tasks(self) -> dict[str, float]:
        """The open tasks, and each one's casualties or value."""
        return {name: posting.amount for name, posting in self._table.open.postings.items()}

    @property
    def team(self) -> frozenset[str]:
        """The names of those thought to be alive, with this member's own."""
        return frozenset(mate.profile.name for mate in self._roster.team.values() if mate.profile)

    @property
    def settled(self) -> bool:
        """Whether those that it hears hold the same plan and news, and no search is to come.

        After a restart, it must also have fetched the withdrawals that they remember. A member
        cannot know of news that has yet to reach its neighbours. One that has left is settled once
        its goodbye is over.
        """
        if self._goodbyes is not None:
            return self._goodbyes >= tuning.MAX_GOODBYES
        if self._offer.pending or self._roster.namesake or not self._assignment.announced:
            return False
        if self._gossip.history.fetching:
            return False
        return self._planner.up_to_date and self._gossip.neighbours.agree(TASKS, RECORDS, PLAN)

    def post(self, task: str, amount: float, details: Any = None) -> None:
        """Add a task with its casualties or value, or change it.

        `details` travel with it: up to 1,000 bytes of what JSON could hold, such as where it is.
        A change without them keeps those that it has.
        """
        self._require_present()
        task, amount = codec.check_name("task", task), self._goal.check_amount("amount", amount)
        # The nonce is not drawn from the seed, which a restart repeats.
        moment = f"{self._name} {self._roster.own.clock} {self._table.holdings.changes}"
        nonce = codec.digest(moment.encode()) % postings.MOST_NONCE + 1
        self._table.post(task, amount, postings.pack_details(details), nonce)

    def details(self, task: str) -> Any:
        """What an open task was posted with, or None if nothing. Raises `KeyError` for another."""
        posting = self._table.open.postings.get(task) if isinstance(task, str) else None
        if posting is None:
            raise KeyError(f"{codec.check_name('task', task)!r} is not an open task")
        return postings.unpack_details(posting.details)

    def withdraw(self, task: str) -> None:
        """End a task, whoever posted it. It is no error if the task is already gone."""
        self._require_present()
        self._table.withdraw(codec.check_name("task", task))

    def offer(self, figures: Mapping[str, float]) -> None:
        """Replace this member's travel times, or chances of success, by task.

        It gets no task that is left out. While it is committed they are for the task after, so
        times should include what is left of this one.
        """
        self._require_present()
        self._offer.replace(figures)

    def commit(self) -> None:
        """Keep this member's task, whatever any plan says, until that is withdrawn or released.

        It gets a `next` task only from offers that are made after this call.
        """
        self._require_present()
        if (task := self.task) is None:
            raise ValueError(f"{self._name!r} has no task to commit to")
        self._assignment.commit(task)

    def release(self) -> None:
        """End a commitment, if there is one. It stays on the task until a plan moves it."""
        self._require_present()
        self._assignment.release()
        self._planner.wake()

    def leave(self) -> None:
        """Leave for good. The next few ticks say goodbye, and later ones return None."""
        if self._goodbyes is None:
            self._goodbyes = 0
            self._roster.write_profile(None)

    def tick(self, now: float) -> bytes | None:
        """Do a bounded step of work, and return the message to broadcast, if any.

        `now` is this device's own monotonic clock, in seconds.
        """
        self._gossip.advance(now)
        if self._goodbyes is None:
            self._planner.tick()
            message = self._gossip.compose()
        else:
            message = self._say_goodbye(self._goodbyes)
        self._gossip.notices.give()
        return message

    def receive(self, data: bytes, now: float) -> bool:
        """Take in a message.

        Returns False, and changes nothing, if it is damaged, forged, absurd, of another team or of
        a newer version. A repeated or replayed message changes nothing either, but is no fault.
        """
        accepted = self._gossip.receive(data, now)
        self._gossip.notices.give()
        return accepted

    def _say_goodbye(self, sent: float) -> bytes | None:
        heard = sent >= tuning.MIN_GOODBYES and self._gossip.neighbours.agree(TASKS, RECORDS)
        if heard or sent >= tuning.MAX_GOODBYES:
            self._goodbyes = math.inf
            return None
        message = self._gossip.compose(insist=True)
        self._goodbyes = sent + (message is not None)
        return message

    def _view(self) -> Hashable:
        """Equal between members whose `plan` and `tasks` are."""
        return tuple(self.plan.items()), self._table.holdings.digest

    def _require_present(self) -> None:
        if self._goodbyes is not None:
            raise RuntimeError(f"{self._name!r} has left the team: make a new Member to rejoin")

    def __repr__(self) -> str:
        return (
            f"<Member {self._name!r}: task {self.task!r}, {len(self.team)} in the team, "
            f"{len(self._table.open.names)} tasks>"
        )
