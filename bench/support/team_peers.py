"""Two standard ways for a team to share out tasks, on the same simulated radio as afffp's members.

Both are given for free what members must find out: the tasks, and a number for each teammate.
Their messages are counted as packed arrays, with no header, checksum or signature.
"""

import numpy as np

from afffp.teams.simulation.networks import Links, Radio


def seats_per_minute(game, agents, tasks, left):
    useful = np.minimum(game.capacities[agents], left)
    return useful / (game.times[agents, tasks] + 1e-12)


def marginal_utility(game, agents, tasks, left):
    useful = np.minimum(game.capacities[agents], left)
    return game.penalty * useful - game.travel_costs[agents, tasks]


def sequential_greedy(game, score):
    """The plan that the auction is built to reach, worked out centrally."""
    actions, left = np.full(game.n_players, game.n_tasks), game.casualties.copy()
    agents, tasks = np.indices(game.times.shape)
    while True:
        scores = np.where(actions[:, None] == game.n_tasks, score(game, agents, tasks, left), 0)
        agent, task = np.unravel_index(scores.argmax(), scores.shape)
        if scores[agent, task] <= 0:
            return actions
        actions[agent], left[task] = task, max(0, left[task] - game.capacities[agent])


class Bidder:
    """The consensus-based auction (CBAA) of Choi, Brunet and How, 2009: CBBA with one task each.

    An incident may need several ambulances, so it has a list of winners, and a bid is for what the
    higher bids leave. Such gains diminish, which is the condition for convergence.
    """

    ENTRY_BYTES = 2 + 2 + 2 + 4 + 1  # agent, version, task, bid, seats

    def __init__(self, game, number, generator, score):
        self.game, self.number, self.score = game, number, score
        self.versions = np.zeros(game.n_players, dtype=int)
        self.tasks, self.bids = np.full(game.n_players, game.n_tasks), np.zeros(game.n_players)

    @property
    def action(self):
        return self.tasks[self.number]

    def tick(self):
        game, me = self.game, self.number
        left, everywhere = game.casualties.copy(), np.arange(game.n_tasks)
        mine = self.score(game, me, everywhere, left)
        for other in np.argsort(-self.bids, kind="stable"):
            task = self.tasks[other]
            if other != me and task < game.n_tasks and self.bids[other] > mine[task]:
                left[task] = max(0, left[task] - game.capacities[other])
                mine[task] = self.score(game, me, task, left[task])
        bid = (mine.argmax(), mine.max()) if mine.max() > 0 else (game.n_tasks, 0.0)
        if bid != (self.tasks[me], self.bids[me]):
            self.tasks[me], self.bids[me] = bid
            self.versions[me] += 1
        size = self.ENTRY_BYTES * np.count_nonzero(self.versions)
        return (self.versions.copy(), self.tasks.copy(), self.bids.copy()), size

    def receive(self, message):
        versions, tasks, bids = message
        newer = versions > self.versions
        self.versions[newer], self.tasks[newer] = versions[newer], tasks[newer]
        self.bids[newer] = bids[newer]


class Grape:
    """GRAPE, of Jang, Shin and Tsourdos, 2018, with marginal utilities as preferences.

    An agent that would rather be elsewhere in the partition that it holds moves, and stamps the
    partition. The partition that has been changed most often replaces the others.
    """

    ENTRY_BYTES, STAMP_BYTES = 2 + 1, 4 + 4  # task and seats; count and random stamp

    def __init__(self, game, number, generator):
        self.game, self.number, self.generator = game, number, generator
        self.stamp, self.partition = (0, 0.0), np.full(game.n_players, game.n_tasks)
        self.satisfied = False

    @property
    def action(self):
        return self.partition[self.number]

    def tick(self):
        game, me = self.game, self.number
        if not self.satisfied:
            sent = np.bincount(self.partition, game.capacities, game.n_tasks + 1)
            sent[self.action] -= game.capacities[me]
            left = np.maximum(game.casualties - sent[:-1], 0)
            gains = np.append(marginal_utility(game, me, np.arange(game.n_tasks), left), 0)
            if gains.max() > gains[self.action] + 1e-12:
                self.partition = self.partition.copy()
                self.partition[me] = gains.argmax()
                self.stamp = self.stamp[0] + 1, self.generator.random()
            self.satisfied = True
        return (self.stamp, self.partition), self.STAMP_BYTES + self.ENTRY_BYTES * game.n_players

    def receive(self, message):
        if message[0] > self.stamp:
            (self.stamp, self.partition), self.satisfied = message, False


def run(kind, town, *, rng, loss, quiet, delay=0, repeats=0.0):
    """The actions and the bytes sent by tick, until nobody has moved for `quiet` ticks."""
    game, generator = town.game, np.random.default_rng(rng)
    agents = [kind(game, number, generator) for number in range(game.n_players)]
    neighbours = Links(town.links, game.player_names).at(0)
    radio, history, sent, last_move = Radio(generator, loss, delay, repeats), [], [], 0
    while (tick := len(history)) < last_move + quiet:
        sent.append(0)
        for agent in agents:
            message, size = agent.tick()
            radio.send(tick, neighbours[agent.number], message)
            sent[-1] += size
        for number, message in radio.deliver(tick):
            agents[number].receive(message)
        history.append([agent.action for agent in agents])
        if tick and history[-1] != history[-2]:
            last_move = tick
    return np.array(history), np.array(sent)
