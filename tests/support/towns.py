"""Towns with a radio network, and all that can happen to a team in one."""

import networkx as nx
import numpy as np
from scipy.spatial import distance

import afffp
from afffp.teams.simulation.networks import geometric


class Town:
    """Ambulances and incidents in a square. Seats and casualties are drawn as in the paper."""

    def __init__(self, ambulances, incidents, rng, standby=True):
        self.generator = np.random.default_rng(rng)
        drawn = afffp.DisasterGame.random(ambulances, incidents, rng=self.generator)
        self.seats = dict(zip(drawn.player_names, drawn.capacities.tolist(), strict=True))
        self.casualties = dict(zip(drawn.task_names, drawn.casualties.tolist(), strict=True))
        self.places = {name: self.generator.random(2) for name in (*self.seats, *self.casualties)}
        self.game = self.part(self.seats, standby=standby)
        self.links = self.network(self.seats)
        self.diameter = nx.diameter(nx.Graph(self.links))

    def times(self, members, tasks):
        starts, ends = ([self.places[name] for name in names] for names in (members, tasks))
        return distance.cdist(starts, ends) / np.sqrt(2)

    def offer(self, member):
        return dict(zip(self.casualties, self.times([member], self.casualties)[0], strict=True))

    def part(self, members, standby=True):
        return afffp.DisasterGame(
            self.times(members, self.casualties),
            [self.seats[name] for name in members],
            list(self.casualties.values()),
            penalty=1.0,
            standby=standby,
            player_names=list(members),
            action_names=list(self.casualties),
        )

    def network(self, members):
        """Only just connected."""
        names = list(members)
        return [
            (names[a], names[b]) for a, b in geometric(np.array([self.places[n] for n in names]))
        ]

    def upheavals(self):
        """Each stage's name, its events without their tick, and the connected groups after it."""
        team, tasks = list(self.seats), list(self.casualties)
        yield "The team forms", [], [team]
        self.places["fire"], self.casualties["fire"] = self.generator.random(2), 3
        figures = dict(zip(team, self.times(team, ["fire"])[:, 0], strict=True))
        yield "A task is posted", [("post", "fire", 3, figures)], [team]
        self.casualties[tasks[0]] += 3
        yield "A task is changed", [("post", tasks[0], self.casualties[tasks[0]])], [team]
        del self.casualties[tasks[1]]
        yield "A task is withdrawn", [("withdraw", tasks[1])], [team]
        self.places["new"], self.seats["new"], team = self.generator.random(2), 4, [*team, "new"]
        yield "A member joins", [("join", "new", self.offer("new"), 4)], [team]
        self.places[team[0]] = self.generator.random(2)
        events = [("kill", team[0]), ("offer", team[0], self.offer(team[0])), ("restart", team[0])]
        yield "A member restarts elsewhere, with no state", events, [team]
        team = sorted(team, key=lambda name: self.places[name][0])
        yield "The network splits", [], [team[: len(team) // 2], team[len(team) // 2 :]]
        yield "The network heals", [], [team]
        team = self.generator.permutation(team).tolist()
        yield "A member leaves", [("leave", team[0])], [team[1:]]
        dead, team = team[1 : 1 + len(team) // 5], team[1 + len(team) // 5 :]
        yield "A fifth of the members die", [("kill", name) for name in dead], [team]


def through_upheavals(town, stage_ticks, **options):
    """By stage: the cost over the new optimum, and the ticks until the last change of task."""
    stages, events, networks = [], [], []
    for number, (name, happenings, groups) in enumerate(town.upheavals()):
        events += [(number * stage_ticks + 1, *event) for event in happenings]
        # One that leaves needs a link to say goodbye on.
        goodbyes = [(event[1], groups[0][0]) for event in happenings if event[0] == "leave"]
        networks.append([link for group in groups for link in town.network(group)] + goodbyes)
        stages.append((name, [town.part(group) for group in groups]))
    run = afffp.simulate_team(
        town.game,
        network=lambda tick: networks[(tick - 1) // stage_ticks],
        events=events,
        ticks=stage_ticks * len(stages),
        **options,
    )
    moved = (np.diff(run.history, axis=0, prepend=-1) != 0).any(axis=1).reshape(-1, stage_ticks)
    found = {}
    for (name, games), last, moves in zip(
        stages, run.history[stage_ticks - 1 :: stage_ticks], moved, strict=True
    ):
        chosen = {
            m: run.task_names[k] for m, k in zip(run.member_names, last, strict=True) if k >= 0
        }
        ratios = [cost_over_optimum(game, chosen) for game in games]
        found[name] = max(ratios), np.flatnonzero(moves).max(initial=-1) + 1
    return found


def actions_of(game, assignment):
    """With standby for those who have no task."""
    names = game.action_names[0]
    return [names.index(assignment.get(name) or "standby") for name in game.player_names]


def cost_over_optimum(game, assignment):
    return game.utility(actions_of(game, assignment)) / afffp.solve_exact(game).utility
