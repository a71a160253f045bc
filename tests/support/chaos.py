"""A seeded team under every fault at once, with its promises checked after every step."""

import itertools
import math
import random
import warnings
from collections import defaultdict

from crews import cost, least_cost

import afffp

NAMES, TASKS, TIMEOUT = "ABCDE", "wxyz", 24
# Once faults stop, every task that can be served is held within so many ticks, as the manual says.
RECOVERY = 2 * TIMEOUT + 40
STALE = -1  # in place of a serial number, in a post from an old table


class Device:
    """One life of a member, and what it has been seen to know."""

    def __init__(self, name, seats, options, generator):
        self.member = afffp.Member(name, capacity=seats, timeout=TIMEOUT, rng=0, **options)
        self.clock, self.born, self.sent = generator.uniform(-1e6, 1e9), 0, 0
        self.committed = None
        self.seen, self.finished = defaultdict(set), set()  # serial numbers by task; both together


class Chaos:
    def __init__(self, seed):
        self.random = draw = random.Random(seed)
        self.options = {
            "frame": draw.choice([None, 100, 233]),
            "rate": draw.choice([None, None, 150]),
            "eager": draw.random() < 0.5,
            "margin": draw.choice([0, 0, 1.5]),
            "key": draw.choice([None, "secret"]),
        }
        most = draw.choice([1, 3])
        self.seats = {name: draw.randint(1, most) for name in NAMES}
        self.offers, self.devices, self.flying = {}, {}, defaultdict(list)
        self.links, self.faded = set(), set()
        self.used, self.withdrawn = set(), set()
        self.now = self.serial = 0
        for name in NAMES:
            self.restart(name)

    def run(self):
        """A storm, a calm and two stragglers' returns. Returns the ticks that recovery took."""
        faults = {
            self.post: 8, self.withdraw: 4, self.commit: 4, self.release: 1, self.move: 10,
            self.restart: 1.5, self.jump: 1, self.rewire: 3, self.split: 2, self.meet: 6,
        }  # fmt: skip
        self.rewire()
        for _ in range(self.random.randint(30, 90)):
            for fault in self.random.choices(list(faults), list(faults.values()), k=2):
                fault(self.random.choice(NAMES))
            self.step(loss=0.2, fading=0.05, delay=3)
        recovery = self.calm()
        self.straggle()
        self.outlive()
        return recovery

    def restart(self, name):
        self.devices[name] = device = Device(name, self.seats[name], self.options, self.random)
        device.born = self.now
        self.move(name)
        for task in sorted(self.used):
            if self.random.random() < 0.5:
                device.member.post(task, 1, STALE)

    def move(self, name):
        tasks = self.random.sample(TASKS, self.random.randint(2, len(TASKS)))
        self.offers[name] = {task: self.random.randint(0, 9) for task in tasks}
        self.devices[name].member.offer(self.offers[name])

    def post(self, name):
        """A new task, a change, or a name used again."""
        member, task = self.devices[name].member, self.random.choice(TASKS)
        self.serial += 1
        member.post(task, self.random.randint(1, 2), None if task in member.tasks else self.serial)
        self.used.add(task)

    def withdraw(self, name):
        member = self.devices[name].member
        if member.tasks:
            member.withdraw(task := self.random.choice(list(member.tasks)))
            self.withdrawn.add(task)
            self.check(name)

    def commit(self, name):
        device = self.devices[name]
        if (task := device.member.task) and not device.committed:
            device.member.commit()
            device.committed = task, device.member.details(task)

    def release(self, name):
        self.devices[name].member.release()
        self.devices[name].committed = None

    def jump(self, name):
        self.devices[name].clock += self.random.choice([-3600, -10, 3600, 1e9])

    def rewire(self, _=None):
        self.links = {p for p in itertools.permutations(NAMES, 2) if self.random.random() < 0.5}

    def split(self, _):
        side = self.random.sample(NAMES, 2)
        self.links = {(a, b) for a, b in self.links if (a in side) == (b in side)}

    def meet(self, name):
        """For one message."""
        other = self.random.choice(NAMES)
        self.flying[self.now + 1].append((other, getattr(self.devices[name], "last", None)))

    def step(self, loss, fading=0.0, delay=0):
        self.now += 1
        draw = self.random
        self.faded = {
            p for p in sorted(self.links) if draw.random() < (0.8 if p in self.faded else fading)
        }
        for name, device in self.devices.items():
            device.last = message = device.member.tick(device.clock + self.now)
            self.check_message(device, message)
            self.check(name)
            for sender, listener in sorted(self.links - self.faded):
                for _ in range(
                    (sender == name) * (draw.random() >= loss) * draw.choice([1, 1, 1, 2])
                ):
                    self.flying[self.now + draw.randint(0, delay)].append((listener, message))
        for name, message in self.flying.pop(self.now, ()):
            device = self.devices[name]
            assert message is None or device.member.receive(message, device.clock + self.now)
            self.check(name)

    def check_message(self, device, message):
        frame, rate = self.options["frame"], self.options["rate"]
        assert message is not None or rate
        device.sent += len(message or b"")
        assert len(message or b"") <= (frame or math.inf)
        assert not rate or device.sent <= rate * (self.now - device.born)

    def check(self, name):
        device = self.devices[name]
        member, tasks = device.member, device.member.tasks
        for task in list(device.seen):
            if task not in tasks:
                assert task in self.withdrawn, "a task was lost"
                device.finished |= {(task, serial) for serial in {STALE, *device.seen.pop(task)}}
        for task in tasks:
            assert (task, member.details(task)) not in device.finished, "a finished task reopened"
            device.seen[task].add(member.details(task))
        if device.committed and member.task != (task := device.committed[0]):
            ended = task not in tasks or member.details(task) != device.committed[1]
            assert ended, "a committed member lost its task"
            self.release(name)
        assert member.task is None or device.committed or member.task in self.offers[name]

    def calm(self):
        """On a ring that may run one way only, with a few more links."""
        ring = self.random.sample(NAMES, len(NAMES))
        self.links = set(zip(ring, ring[1:] + ring[:1], strict=True))
        self.links |= {(b, a) for a, b in sorted(self.links) if self.random.random() < 0.7}
        for name in NAMES:
            self.release(name)
        last_short = last_settled = 0
        members = [device.member for device in self.devices.values()]
        for tick in range(1, RECOVERY + TIMEOUT + 1):
            self.step(loss=0.1)
            if self.cost()[0] > self.least_cost()[0]:
                assert tick < RECOVERY, "a task that could be served was not held"
                last_short = tick
            last_settled = tick if all(m.settled for m in members) else last_settled
        assert last_settled > RECOVERY
        assert all(m.tasks == members[0].tasks for m in members)
        assert all(m.plan == self.plan() for m in members)
        busy = sum(task is not None for task in self.plan().values())
        assert self.cost()[1] <= self.least_cost()[1] + self.options["margin"] * busy
        return last_short

    def straggle(self):
        plan = self.plan()
        idle = [name for name in NAMES if plan[name] is None]
        if not idle or self.cost() != self.least_cost():
            return
        everyone = set(itertools.permutations(NAMES, 2))
        for links, ticks in (
            (everyone, 5),
            ({p for p in everyone if idle[0] not in p}, 45),
            (everyone, 30),
        ):
            self.links = links
            for _ in range(ticks):
                self.step(loss=0.1)
                assert self.plan() | {idle[0]: None} == plan, "a return moved somebody"
        assert self.plan() == plan

    def outlive(self):
        """One is away while a task ends, a long history passes and the others restart in turn."""
        draw, (away, *others) = self.random, self.random.sample(NAMES, len(NAMES))
        self.links = set(itertools.permutations(NAMES, 2))
        self.devices[away].member.post("old", 1)
        self.wait_for(lambda member: "old" in member.tasks, NAMES)
        self.links = set(itertools.permutations(others, 2))
        self.withdrawn.add("old")
        self.devices[others[0]].member.withdraw("old")
        for number in range(draw.choice([33, 100, 300])):
            self.devices[draw.choice(others)].member.withdraw(f"call {number}")
        for name in others:
            self.wait_for(lambda member: member.settled, others, ticks=TIMEOUT // 2)
            self.restart(name)
        self.wait_for(lambda member: member.settled, others, ticks=TIMEOUT // 2)
        self.links = set(itertools.permutations(NAMES, 2))
        for _ in range(2 * TIMEOUT):
            self.step(loss=0.1)
            assert not any("old" in self.devices[name].member.tasks for name in others)
        assert "old" not in self.devices[away].member.tasks

    def wait_for(self, condition, names, ticks=1):
        """Run for at least `ticks`, and until `condition` holds for those members."""
        for tick in range(1, 1000):
            self.step(loss=0.1)
            if tick >= ticks and all(condition(self.devices[name].member) for name in names):
                return
        raise AssertionError("the team never got there")

    def plan(self):
        return {name: device.member.task for name, device in self.devices.items()}

    def open_tasks(self):
        return self.devices[NAMES[0]].member.tasks

    def cost(self):
        tasks = self.open_tasks()
        plan = {name: task if task in tasks else None for name, task in self.plan().items()}
        return cost(plan, tasks, self.offers, self.seats)

    def least_cost(self):
        if (tasks := self.open_tasks()) != getattr(self, "solved", None):
            self.solved, self.least = tasks, least_cost(NAMES, tasks, self.offers, self.seats)
        return self.least


def run(seed):
    with warnings.catch_warnings():
        warnings.filterwarnings("error")
        warnings.filterwarnings("ignore", "the clock jumped|the post of .* was overruled")
        return Chaos(seed).run()
