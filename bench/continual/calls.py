"""Emergency calls in closed loop: ambulances drive to whatever they chose. A round is a second."""

import collections
from dataclasses import dataclass

import numpy as np

import afffp
from afffp._support.checks import key
from afffp.simulation import Simulation

INCIDENTS = 12  # open calls sit in these, and the rest have no casualties
STANDBY = INCIDENTS
ON_SCENE = 40 * 60  # seconds for which an ambulance is busy, once it has reached a patient
SECOND = 1 / 60  # times are in minutes
PENALTY = 60  # minutes, for a patient whom no ambulance goes to
MOST_ROUNDS = 200_000


@dataclass(frozen=True)
class Calls:
    arrivals: np.ndarray  # seconds
    times: np.ndarray  # a row for each call: the minutes from each station
    patients: np.ndarray  # each needs an ambulance


def washington(data, most_patients=1, rng=0):
    """The recorded calls. The file has no numbers of patients, so those are drawn."""
    path = data / "ambulance" / "test_calls_first300.csv"
    table = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(5, 41))
    patients = np.random.default_rng(rng).integers(1, most_patients + 1, len(table))
    return Calls((table[:, 0].cumsum() - table[0, 0]).astype(int), table[:, 1:], patients)


def nearest_free(times, waiting, actions):
    """Send the nearest free ambulances at once, and never call one back."""
    actions = actions.copy()
    actions[~np.append(waiting > 0, True)[actions] | np.isinf(times[:, 0])] = STANDBY
    for j in np.flatnonzero(waiting > np.bincount(actions, minlength=STANDBY + 1)[:-1]):
        free = np.where(actions == STANDBY, times[:, j], np.inf)
        chosen = free.argsort()[: waiting[j] - (actions == j).sum()]
        actions[chosen[np.isfinite(free[chosen])]] = j
    return actions


def game_of(times, waiting):
    return afffp.DisasterGame(times, [1] * len(times), waiting, standby=True, penalty=PENALTY)


class Agents:
    """Each ambulance is an `Agent`. One game serves them all, since each reads only its own row."""

    def __init__(self, rule, rng):
        self.rule, self.rng, self.agents = rule, rng, []

    def __call__(self, times, waiting, actions):
        game = game_of(times, waiting)
        self.agents = self.agents or [
            afffp.Agent(game, k, self.rule, rng=self.rng) for k in range(len(times))
        ]
        for agent in self.agents:
            agent.game = game
        actions = [agent.act() for agent in self.agents]
        trials = [agent.trial for agent in self.agents]
        for agent in self.agents:
            agent.observe(actions, trials)
        return np.array(actions)


class Simulated:
    """The actions of `Agents`, many times faster: one simulator is handed each round's game."""

    def __init__(self, rule, rng, loss=0.0):
        self.rule, self.rng, self.loss, self.simulator = rule, rng, loss, None

    def stage(self, _):
        return self.game.compiled(self.build), self.rule._compile(self.build, self.game)

    def __call__(self, times, waiting, actions):
        self.game, players = game_of(times, waiting), len(times)
        if self.simulator is None:
            run = Simulation(self.game, self.rule, MOST_ROUNDS, 1, key(self.rng), loss=self.loss)
            self.build = run.plan.build
            run.changes = self.build.Changes([(t, None) for t in range(MOST_ROUNDS)], self.stage)
            self.simulator = run.simulator(0, 1)
        else:
            self.simulator.step_conclude()
        self.simulator.step_expect(0, self.simulator.pieces, 0)
        self.simulator.step_choose(0, players, 0)
        self.simulator.step_observe(0, players)
        self.simulator.get_actions(announced := np.empty((self.simulator.announcements, players)))
        return announced[0].astype(int)


def run(calls, dispatcher):
    """Minutes of wait for each patient, and minutes of driving and abandoned journeys for a call.

    An ambulance that turns round starts again from its station. Seconds in which no call is open
    are skipped, after a few.
    """
    stations = calls.times.shape[1]
    everyone, queue = np.arange(stations), collections.deque(range(len(calls.arrivals)))
    from_base = np.repeat(calls.times[:1].T, INCIDENTS, axis=1)
    waiting, since = np.zeros(INCIDENTS, int), np.zeros(INCIDENTS)
    actions, driven, free_at = np.full(stations, STANDBY), np.zeros(stations), np.zeros(stations)
    now = quiet = wait = driving = abandoned = 0
    while queue or waiting.any():
        quiet = 0 if waiting.any() or (actions != STANDBY).any() else quiet + 1
        if quiet > 3:
            now = max(now, calls.arrivals[queue[0]])
        while queue and calls.arrivals[queue[0]] <= now and not waiting.all():
            call, j = queue.popleft(), waiting.argmin()
            from_base[:, j], waiting[j] = calls.times[call], calls.patients[call]
            since[j] = calls.arrivals[call]
        times, out = from_base.copy(), actions != STANDBY
        times[out, actions[out]] = np.maximum(times[out, actions[out]] - driven[out], 0)
        times[free_at > now] = np.inf
        chosen = dispatcher(times, waiting, actions)
        assert (chosen[free_at > now] == STANDBY).all(), "a busy ambulance set out"
        abandoned += ((chosen != actions) & (driven > 0)).sum()
        driven[chosen != actions] = 0
        actions, out, now = chosen, chosen != STANDBY, now + 1
        driven[out] += SECOND
        driving += SECOND * out.sum()
        for i in everyone[out][driven[out] >= from_base[out, actions[out]]]:
            if waiting[j := actions[i]]:
                waiting[j], wait = waiting[j] - 1, wait + SECOND * (now - since[j])
                driven[i], free_at[i] = 0, now + ON_SCENE
        assert now < calls.arrivals[-1] + 24 * 3600, "a call was never answered"
    count = len(calls.arrivals)
    return wait / calls.patients.sum(), driving / count, abandoned / count
