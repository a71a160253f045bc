"""Whatever happens to a team, once it stops happening each connected group has the best plan."""

import networkx as nx
from crews import Crew, cost, least_cost
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

NAMES, TASKS, TIMEOUT = "ABCDE", "uvwxyz", 20
names = st.sampled_from(NAMES)
offers = st.dictionaries(st.sampled_from(TASKS), st.integers(0, 9), min_size=3)
picks = st.integers(0, 100)


class Team(RuleBasedStateMachine):
    @initialize(seed=picks, first=st.lists(offers, min_size=4, max_size=4))
    def form(self, seed, first):
        self.crew = Crew(0.3, seed, timeout=TIMEOUT, key=b"secret")
        self.offers, self.seats, self.seen, self.gone = {}, {}, {}, {}
        self.unused, self.withdrawn, self.left, self.old = list(TASKS), set(), set(), []
        for place, figures in enumerate(first):
            self.start(NAMES[place], figures, 1 + place % 2, NAMES[place - 1])
        self.post(0, 2)

    def present(self):
        return [member for member in self.crew if member.name not in self.left]

    def member(self, pick):
        return self.present()[pick % len(self.present())]

    def known_task(self, pick):
        pairs = [(member, task) for member in self.present() for task in member.tasks]
        return pairs[pick % len(pairs)] if pairs else (None, None)

    @rule(name=names, figures=offers, seats=st.integers(0, 3), neighbour=names)
    def start(self, name, figures, seats, neighbour):
        """A join, or a restart with no state."""
        self.crew.add(name, figures, *{neighbour} - {name}, capacity=seats)
        self.offers[name], self.seats[name] = figures, seats
        self.seen[name], self.gone[name] = set(), set()
        self.left.discard(name)

    @precondition(lambda self: self.unused)
    @rule(pick=picks, amount=st.integers(0, 4))
    def post(self, pick, amount):
        self.member(pick).post(self.unused.pop(), amount)

    @rule(pick=picks, amount=st.integers(0, 4))
    def change(self, pick, amount):
        member, task = self.known_task(pick)
        if member:
            member.post(task, amount)

    @rule(pick=picks)
    def withdraw(self, pick):
        member, task = self.known_task(pick)
        if member:
            member.withdraw(task)
            self.withdrawn.add(task)

    @rule(pick=picks, figures=offers)
    def offer(self, pick, figures):
        self.member(pick).offer(figures)
        self.offers[self.member(pick).name] = figures

    @precondition(lambda self: len(self.present()) > 1)
    @rule(pick=picks, politely=st.booleans())
    def stop(self, pick, politely):
        member = self.member(pick)
        if politely:
            member.leave()
            self.left.add(member.name)
        else:
            del self.crew.members[member.name]

    @rule(one=names, other=names)
    def link(self, one, other):
        if one != other:
            self.crew.links.add_edge(one, other)

    @rule(side=st.sets(names))
    def split(self, side):
        links = self.crew.links
        links.remove_edges_from([(a, b) for a, b in links.edges if (a in side) != (b in side)])

    @rule(ticks=st.sampled_from([1, 1, 2, 5, 12, TIMEOUT + 5]))
    def wait(self, ticks):
        for _ in range(ticks):
            self.old += filter(None, self.crew.run(1).sent.values())
            self.no_task_is_lost_and_none_returns()

    @precondition(lambda self: self.old)
    @rule(pick=picks, which=st.integers(0, 10**4))
    def hear_an_old_message(self, pick, which):
        member = self.member(pick)
        assert member.receive(self.old[which % len(self.old)], self.crew.clocks[member.name])

    @invariant()
    def no_task_is_lost_and_none_returns(self):
        for member in self.present():
            tasks, name = set(member.tasks), member.name
            assert not tasks & self.gone[name]
            self.gone[name] |= self.seen[name] - tasks
            self.seen[name] = tasks
            assert self.gone[name] <= self.withdrawn

    def teardown(self):
        if not hasattr(self, "crew"):
            return
        self.crew.loss = 0.1
        self.wait(3 * TIMEOUT + 10)
        running = self.crew.links.subgraph(member.name for member in self.present())
        for group in map(sorted, nx.connected_components(running)):
            plan, tasks = self.crew.agreed(group), self.crew[group[0]].tasks
            problem = tasks, self.offers, self.seats
            assert cost(plan, *problem) == least_cost(group, *problem)


TestTeam = Team.TestCase
TestTeam.settings = settings(max_examples=settings().max_examples // 2, stateful_step_count=30)
