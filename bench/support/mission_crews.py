"""Four ways to run a mission.

The floods are given for free what members must do without: a common clock, and a number for each
robot and job. Their messages are counted as packed records, with no header or checksum.
"""

import numpy as np
from mission import arrival
from scipy.optimize import linear_sum_assignment

import afffp

MARGIN = 3  # ticks
TIMEOUT = 30


class Members:
    def __init__(self, count, **options):
        options = {"margin": MARGIN, "timeout": TIMEOUT, "rng": 0} | options
        self.members = [afffp.Member(f"robot {k}", **options) for k in range(count)]

    def post(self, robot, job, site):
        self.members[robot].post(job, 1, details=site)

    def locate(self, robot, place, busy):
        me = self.members[robot]
        me.offer({job: arrival(place, busy, me.details(job)) for job in me.tasks})

    def tick(self, robot, now):
        return self.members[robot].tick(now)

    def receive(self, robot, message, now):
        assert message is None or self.members[robot].receive(message, now)

    def size(self, message):
        return len(message or b"")

    def task(self, robot):
        return self.members[robot].task

    def commit(self, robot, job):
        self.members[robot].commit()

    def finish(self, robot, job):
        self.members[robot].withdraw(job)


def match(times, current):
    """Each robot's column or None, for the least total time less a margin for each that stays."""
    times = np.array(times, dtype=float)
    for robot, job in enumerate(current):
        if job is not None:
            times[robot, job] -= MARGIN
    pairs = zip(*linear_sum_assignment(np.minimum(times, 1e6)), strict=True)
    chosen = {robot: job for robot, job in pairs if times[robot, job] < np.inf}
    return [chosen.get(robot) for robot in range(len(times))]


class Central:
    """Sees all, and matches robots to jobs by time of arrival on every tick."""

    def __init__(self, count):
        self.jobs, self.states, self.tasks = {}, [None] * count, [None] * count

    def post(self, robot, job, site):
        self.jobs[job] = site

    def locate(self, robot, place, busy):
        self.states[robot] = place, busy

    def tick(self, robot, now):
        if robot == 0:
            names = list(self.jobs)
            times = [
                [arrival(*state, site) for site in self.jobs.values()] for state in self.states
            ]
            current = [names.index(job) if job in self.jobs else None for job in self.tasks]
            self.tasks = [None if k is None else names[k] for k in match(times, current)]

    def receive(self, robot, message, now):
        pass

    def size(self, message):
        return 0

    def task(self, robot):
        return self.tasks[robot]

    def commit(self, robot, job):
        del self.jobs[job]

    def finish(self, robot, job):
        pass


class Flood:
    """Floods jobs, their ends, and each robot's latest word. A full frame takes the least sent."""

    JOB_BYTES, END_BYTES = 2 + 2 * 4, 2  # number and place; number
    # An end is sent for so long, and again whenever its job is heard of.
    END_TICKS = 60

    def __init__(self, count, frame=None):
        self.frame = frame or np.inf
        self.states, self.tasks, self.working = [None] * count, [None] * count, [None] * count
        self.jobs, self.ends, self.words, self.sends = ([{} for _ in range(count)] for _ in "1234")
        self.now = 0

    def post(self, robot, job, site):
        self.jobs[robot][job] = site

    def locate(self, robot, place, busy):
        self.states[robot] = place, busy

    def tick(self, robot, now):
        self.now, sends, jobs = now, self.sends[robot], self.jobs[robot]
        words = self.words[robot] = {
            other: word for other, word in self.words[robot].items() if word[0] > now - TIMEOUT
        }
        times = {job: now + arrival(*self.states[robot], site) for job, site in jobs.items()}
        word = self.decide(robot, times, {o: w[1] for o, w in words.items() if o != robot})
        self.note(robot, robot, (now, word))
        items = [(("job", job), site, self.JOB_BYTES) for job, site in jobs.items()]
        ends = self.ends[robot].items()
        items += [(("end", j), t, self.END_BYTES) for j, t in ends if t > now - self.END_TICKS]
        items += [(("word", other), w, self.word_bytes(w[1])) for other, w in words.items()]
        message, room = [], self.frame
        for key, content, size in sorted(items, key=lambda item: sends.get(item[0], 0)):
            if size <= room:
                message.append((key, content, size))
                sends[key], room = sends.get(key, 0) + 1, room - size
        return message

    def note(self, robot, other, word):
        """A word that only confirms the last one is less urgent than a new one."""
        last, sends = self.words[robot].get(other), self.sends[robot]
        self.words[robot][other] = word
        same = last is not None and last[1][:2] == word[1][:2]
        sends["word", other] = min(sends.get(("word", other), 0), 2) if same else 0

    def receive(self, robot, message, now):
        jobs, ends, words = self.jobs[robot], self.ends[robot], self.words[robot]
        for (kind, subject), content, _ in message:
            if kind == "word":
                if subject not in words or content[0] > words[subject][0]:
                    self.note(robot, subject, content)
            elif kind == "end":
                ends.setdefault(subject, content)
                jobs.pop(subject, None)
            elif subject in ends:
                ends[subject], self.sends[robot]["end", subject] = now, 0
            else:
                jobs[subject] = content

    def size(self, message):
        return sum(size for *_, size in message)

    def task(self, robot):
        return self.tasks[robot] if self.tasks[robot] in self.jobs[robot] else None

    def commit(self, robot, job):
        self.working[robot] = job

    def finish(self, robot, job):
        self.ends[robot][job], self.working[robot] = self.now, None
        self.jobs[robot].pop(job, None)


class Claims(Flood):
    """Each robot goes at once to the nearest job that no nearer robot has claimed.

    A claim has a time of arrival, which does not go stale on the way.
    """

    def word_bytes(self, word):
        return 1 + 2 + 2 + 4  # robot, tick, job, time

    def decide(self, robot, times, others):
        if self.working[robot] is not None:
            return self.working[robot], None, -np.inf
        for other, (job, _, time) in others.items():
            if job in times and (time, other) < (times[job], robot):
                del times[job]
        job = self.tasks[robot] = min(times, key=times.get, default=None)
        return job, None, times.get(job)


class Offers(Flood):
    """Each floods its four best offers, and matches locally: the distributed Hungarian method."""

    def word_bytes(self, word):
        return 1 + 2 + 2 + 2 + (2 + 4) * len(word[2])  # robot, tick, task, work; jobs and times

    def decide(self, robot, times, others):
        taken = {self.working[robot], *(working for _, working, _ in others.values())}
        names = [job for job in times if job not in taken]
        own = {job: times[job] for job in sorted(names, key=times.get)[:4]}
        words = sorted((others | {robot: (self.tasks[robot], None, own)}).items())
        table = [[offers.get(job, np.inf) for job in names] for _, (*_, offers) in words]
        current = [names.index(job) if job in names else None for _, (job, *_) in words]
        column = match(table, current)[[other for other, _ in words].index(robot)]
        self.tasks[robot] = None if column is None else names[column]
        return self.tasks[robot], self.working[robot], own
