"""One device that plays a learning rule over a real network."""

from __future__ import annotations

import math

from .._support import checks
from .._support.checks import Seed
from ..agent import Agent
from ..games.absence import allows_absence
from ..games.changing import Playable, check_playable, first_game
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
        As for `Agent`; `player` may also be a name. All members must be given the same players
        and actions, in the same order. A `ChangingGame` is followed by this member's own count of
        ticks.
    key : bytes or str, optional
        The team's secret, which authenticates every message.
    rng : optional
        Anything that `numpy.random.default_rng` takes.
    relay : bool
        Pass on the others' actions. Turn it off if all who matter to each other are in range, as
        on a constraint graph whose links are the network: a message then has one action in it.
    frame : int, optional
        No message is longer than so many bytes, from 100 up. Relayed actions then take turns.
    action : int or str, optional
        The action of the first tick, such as the channel that a radio is already on.
    timeout : float, optional
        A player of whom there has been no news for this long, on the clock of `now`, is absent
        until it is heard again: it brings no seats, hits no target, and its constraints are
        dropped. With None, or in a normal-form or custom game, it is taken to stay where it was.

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
        action: int | str | None = None,
        timeout: float | None = None,
    ) -> None:
        if isinstance(player, str):
            player = _number("player", player, check_playable(game).player_names)
        if isinstance(action, str):
            player = checks.integer("player", player, 0, check_playable(game).n_players - 1)
            action = _number("action", action, game.action_names[player])
        self._agent = Agent(game, player, rule, rng=rng, action=action)
        self._relay = checks.flag("relay", relay)
        self._check_size(game)
        self._timeout = None if timeout is None else checks.number("timeout", timeout, above=True)
        self._heard = Announcements(first_game(game), self._agent.player, key, relay, frame)
        self._ticked = False
        self._choose()

    @property
    def action(self) -> int:
        """This member's current action."""
        action = self._heard.actions[self._agent.player]
        assert action is not None
        return action

    @property
    def actions(self) -> list[int | None]:
        """The latest action heard from each player, with None for one never heard, or absent."""
        actions = list(self._heard.actions)
        for player in self._agent._absent if allows_absence(first_game(self.game)) else ():
            actions[player] = None
        return actions

    @property
    def game(self) -> Playable:
        """The problem. Assign another for the next tick on: players may change, as for `Agent`.

        Members need not get it at the same time. Meanwhile, they hear the players that they share.
        """
        return self._agent.game

    @game.setter
    def game(self, game: Playable) -> None:
        if game is not self.game:
            self._check_size(check_playable(game))
            self._heard.follow(first_game(game), self._agent._assign(game))

    def tick(self, now: float) -> bytes | None:
        """Play a round, and return the message to broadcast."""
        now = checks.number("now", now, -math.inf)
        actions, trials = self._heard.actions, self._heard.trials
        if self._timeout is not None:
            silent, trials = self._heard.silent(now, self._timeout), list(trials)
            self._agent._set_absent(silent)
            # Nobody should wait for a silent player to move to its last trial.
            for player in silent:
                trials[player] = actions[player]
        if self._ticked:
            self._agent.observe(actions, trials)
            self._choose()
        self._ticked = True
        return self._heard.compose()

    def receive(self, data: bytes, now: float) -> bool:
        """Take in a message. Returns False, and changes nothing, if it is not the team's."""
        accepted = self._heard.receive(data, checks.number("now", now, -math.inf))
        self._heard.notices.give()
        return accepted

    def _check_size(self, game: Playable) -> None:
        if self._relay and game.n_players > MOST_MEMBERS:
            raise ValueError(
                f"game has {game.n_players:,} players, and members relay for at most "
                f"{MOST_MEMBERS:,}: use relay=False"
            )

    def _choose(self) -> None:
        action, trial = self._agent.act(), self._agent.trial
        self._heard.announce(action, action if trial is None else trial)

    def __repr__(self) -> str:
        game, player = self._agent.game, self._agent.player
        action = game.action_names[player][self.action]
        return f"<LearningMember {game.player_names[player]!r}: action {action!r}>"


def _number(word: str, name: str, names: tuple[str, ...]) -> int:
    if name not in names:
        raise ValueError(f"{word} must be one of the game's {word}s, not {name!r}")
    return names.index(name)
