"""Real members on a network that a test controls, and their optimum by brute force."""

import itertools
import math
import random

import networkx as nx

import afffp


class Crew:
    """Every member's clock starts somewhere else."""

    def __init__(self, loss=0.0, seed=0, **options):
        self.loss, self.random, self.options = loss, random.Random(seed), options
        self.members, self.clocks, self.links = {}, {}, nx.Graph()
        self.sent = {}

    def __getitem__(self, name):
        return self.members[name]

    def __iter__(self):
        return iter(self.members.values())

    def add(self, name, figures=None, *neighbours, **options):
        self.members[name] = afffp.Member(name, rng=0, **self.options | options)
        self.members[name].offer(figures or {})
        self.clocks[name] = self.random.uniform(-1e6, 1e9)
        self.links.add_node(name)
        self.links.add_edges_from((name, other) for other in neighbours)
        return self.members[name]

    def chain(self, offers):
        for previous, name in itertools.pairwise([None, *offers]):
            self.add(name, offers[name], *filter(None, [previous]))
        return self

    def run(self, ticks):
        for _ in range(ticks):
            self.clocks = {name: clock + 1 for name, clock in self.clocks.items()}
            self.sent = {name: m.tick(self.clocks[name]) for name, m in self.members.items()}
            for name, message in self.sent.items():
                for other in self.links[name] if message else ():
                    if other in self.members and self.random.random() >= self.loss:
                        assert self[other].receive(message, self.clocks[other])
        return self

    def agreed(self, names=None):
        """The plan, which all must hold."""
        first, *others = group = [self[name] for name in names or self.members]
        assert all(m.settled and m.task == first.plan[m.name] for m in group)
        assert all((m.plan, m.tasks) == (first.plan, first.tasks) for m in others)
        assert first.team == {m.name for m in group}
        return first.plan


def cost(plan, tasks, offers, seats):
    """People left behind, then travel."""
    carried = {task: sum(seats[name] for name in plan if plan[name] == task) for task in tasks}
    left = sum(max(0, tasks[task] - carried[task]) for task in tasks)
    return left, math.fsum(offers[name][task] for name, task in plan.items() if task)


def least_cost(names, tasks, offers, seats):
    choices = [[None, *(task for task in tasks if task in offers[name])] for name in names]
    plans = (dict(zip(names, chosen, strict=True)) for chosen in itertools.product(*choices))
    return min(cost(plan, tasks, offers, seats) for plan in plans)
