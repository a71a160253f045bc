"""One device that plays a learning rule over a real network."""

from __future__ import annotations

import math

from .._support import checks
from .._support.checks import Seed
from ..agent import Agent
from ..games.changing import Playable, check_playable
from ..rules import Rule
from .gossip.announcements import Announcements
from .wire.codec import MOST_MEMBERS


class LearningMember:
    """One player of a game, who shares nothing but its action, and any trial.

    Each tick is a round of `rule`, on the latest action heard from each other player. Members need
    not tick in step, or hear each other directly. `tick` and `receive` are as for `Member`.

    Parameters
    ----------
    game, player, rule
        As for `Agent`; `player` may also be a name. All members' games must have the same players
        and actions. A `ChangingGame` is followed by this member's own count of ticks.
    key : bytes or str, optional
        The team's secret, which authenticates every message.
    rng : optional
        Anything that `numpy.random.default_rng` takes.
    relay : bool
        Pass on the others' actions. Turn it off if all who matter to each other are in range, as
        on a constraint graph whose links are the network: a message then has one action in it.
    frame : int, optional
        No message is longer than so many bytes, from 100 up. Relayed actions then take turns.

    Examples
    --------
    >>> import afffp
    >>> game = afffp.ConstraintGame.colouring([(0, 1)], colours=2)
    >>> left, right = (LearningMember(game, k, afffp.BestResponse(), rng=0) for k in (0, 1))
    >>> for now in range(30):
    ...     heard = right.receive(left.tick(now), now), left.receive(right.tick(now), now)
    >>> left.action != right.action
    True
    """

    def __init__(
        self,
        game: Playable,
        player: int | str,
        rule: Rule,
        *,
        key: bytes | str | None = None,
        rng: Seed = None,
        relay: bool = True,
        frame: int | None = None,
    ) -> None:
        if isinstance(player, str):
            if player not in check_playable(game).player_names:
                raise ValueError(f"player must be one of the game's players, not {player!r}")
            player = game.player_names.index(player)
        self._agent = Agent(game, player, rule, rng=rng)
        if checks.flag("relay", relay) and game.n_players > MOST_MEMBERS:
            raise ValueError(
                f"game has {game.n_players:,} players, and members relay for at most "
                f"{MOST_MEMBERS:,}: use relay=False"
            )
        self._heard = Announcements(game.n_actions, self._agent.player, key, relay, frame)
        self._ticked = False
        self._choose()

    @property
    def action(self) -> int:
        """This member's current action."""
        return self._action

    @property
    def actions(self) -> list[int | None]:
        """The latest action heard from each player, with None for one never heard."""
        return list(self._heard.actions)

    @property
    def game(self) -> Playable:
        """The problem. Assign one with the same players and actions, for the next tick on."""
        return self._agent.game

    @game.setter
    def game(self, game: Playable) -> None:
        self._agent.game = game

    def tick(self, now: float) -> bytes | None:
        """Play a round, and return the message to broadcast."""
        checks.number("now", now, -math.inf)
        if self._ticked:
            self._agent.observe(self._heard.actions, self._heard.trials)
            self._choose()
        self._ticked = True
        return self._heard.compose()

    def receive(self, data: bytes, now: float) -> bool:
        """Take in a message. Returns False, and changes nothing, if it is not the team's."""
        checks.number("now", now, -math.inf)
        accepted = self._heard.receive(data)
        self._heard.notices.give()
        return accepted

    def _choose(self) -> None:
        self._action, trial = self._agent.act(), self._agent.trial
        self._heard.announce(self._action, self._action if trial is None else trial)

    def __repr__(self) -> str:
        game, player = self._agent.game, self._agent.player
        action = game.action_names[player][self.action]
        return f"<LearningMember {game.player_names[player]!r}: action {action!r}>"
