"""A day's emergency calls, served by a team of members and by a central dispatcher.

Times are in seconds. An ambulance starts from its station, and is busy from when it sets out until
`SERVICE` after it arrives.
"""

import csv
import heapq
from collections import defaultdict

import numpy as np

import afffp
from afffp.teams.simulation.networks import Links, Radio, geometric

SERVICE = 45 * 60
# A crew sets out once it has held a task for this long: about two crossings of the network.
MUSTER = 20


def washington_calls(data, count):
    """When each call comes, and the time to it from each of 35 stations."""
    with open(data / "ambulance" / "test_calls_first300.csv", newline="") as stream:
        rows = list(csv.DictReader(stream))[:count]
    minutes = [[row[f"stn{k}_min"].replace("NA", "inf") for k in range(1, 36)] for row in rows]
    arrivals = np.cumsum([int(row["interarrival_seconds"]) for row in rows])
    return arrivals, 60 * np.array(minutes, dtype=float)


def central(arrivals, travel):
    """Response times when each call, in turn, gets whoever can be there first of those free."""
    free, responses = np.zeros(travel.shape[1]), []
    for called, times in zip(arrivals, travel, strict=True):
        starts = np.maximum(free, called)
        soonest = starts == starts[np.isfinite(times)].min()
        chosen = np.where(soonest, times, np.inf).argmin()
        responses.append(starts[chosen] + times[chosen] - called)
        free[chosen] = starts[chosen] + times[chosen] + SERVICE
    return np.array(responses)


class Replay:
    """A tick is a second. While the team is settled, time jumps to the next event."""

    def __init__(self, arrivals, travel, rng, loss=0.3):
        self.arrivals, self.travel, self.generator = arrivals, travel, np.random.default_rng(rng)
        names = [f"station {k}" for k in range(travel.shape[1])]
        self.members = [afffp.Member(name, rng=self.generator) for name in names]
        # The stations' places are not in the data.
        self.links = Links(geometric(self.generator.random((len(names), 2))), names).at(0)
        self.radio = Radio(self.generator, loss)
        self.departures = defaultdict(list)  # (wait, travel) by call
        self.agenda = [(time, "call", k, 0) for k, time in enumerate(arrivals.tolist())]
        self.busy, self.offered, self.held = set(), {}, {}
        self.now = self.ticks = 0

    def run(self):
        while self.agenda or not self.calm():
            self.now = max(self.now + 1, self.agenda[0][0] if self.agenda and self.calm() else 0)
            while self.agenda and self.agenda[0][0] <= self.now:
                _, what, call, station = heapq.heappop(self.agenda)
                getattr(self, what)(call, station)
            self.tick()
        return self.departures

    def calm(self):
        return self.ticks and not self.held and all(member.settled for member in self.members)

    def call(self, call, _):
        self.members[self.generator.integers(len(self.members))].post(f"call {call:03}", 1)

    def arrive(self, call, station):
        self.members[station].withdraw(f"call {call:03}")
        self.members[station].offer({})

    def release(self, _, station):
        self.busy.remove(station)
        self.offered[station] = set()
        self.offer(station)

    def offer(self, station):
        """A crew works out its time to a call only once its own member has heard of it."""
        member = self.members[station]
        if (tasks := member.tasks.keys()) != self.offered.get(station):
            member.offer({task: self.travel[int(task[5:]), station] for task in tasks})
            self.offered[station] = tasks

    def set_out(self, station, task):
        call = int(task[5:])
        journey = self.travel[call, station]
        self.members[station].commit()
        self.busy.add(station)
        self.departures[call].append((self.now - self.arrivals[call], journey))
        heapq.heappush(self.agenda, (self.now + journey, "arrive", call, station))
        heapq.heappush(self.agenda, (self.now + journey + SERVICE, "release", call, station))

    def tick(self):
        self.ticks += 1
        for station, member in enumerate(self.members):
            if station not in self.busy:
                self.offer(station)
                task, (before, since) = member.task, self.held.pop(station, (None, 0))
                if task is not None and task == before and self.ticks - since >= MUSTER:
                    self.set_out(station, task)
                elif task is not None:
                    self.held[station] = task, since if task == before else self.ticks
            message = member.tick(self.ticks)
            self.radio.send(self.ticks, self.links[station], message)
        for station, message in self.radio.deliver(self.ticks):
            self.members[station].receive(message, self.ticks)
