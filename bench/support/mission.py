"""A mission: robots drive to jobs that keep appearing, and hear each other only when near.

Every crew has the same calls, so that all meet the same jobs and the same radio.
"""

import math
import time
from dataclasses import dataclass

import numpy as np

SIDE, SPEED, SERVICE, LOSS = 20, 0.15, 10, 0.3


@dataclass(frozen=True)
class Mission:
    robots: int
    reach: float
    interval: int  # ticks between jobs
    ticks: int = 600  # in which jobs appear. It goes on until all are done


@dataclass
class Result:
    wait: float  # from a job's appearing until work on it starts, on average
    distance: float  # a job
    message: float  # bytes, on average
    longest: int
    seconds: float  # of the processor, for a robot's tick and all that it hears


def run(mission, crew_of, seed):
    """`crew_of(count)` makes the robots' side, which is told only what each robot can know."""
    world, radio = np.random.default_rng([seed, 0]), np.random.default_rng([seed, 1])
    places = (SIDE * world.random((mission.robots, 2))).tolist()
    sites = (SIDE * world.random((mission.ticks // mission.interval, 2))).round(2).tolist()
    crew = crew_of(mission.robots)
    jobs, started, done, working = {}, {}, set(), {}
    distance, sizes, seconds, tick = 0.0, [], 0.0, 0
    while len(done) < len(sites):
        assert tick < 3 * mission.ticks + 600, "some job was never done"
        if tick % mission.interval == 0 and len(jobs) < len(sites):
            job, site = f"job {len(jobs)}", sites[len(jobs)]
            jobs[job] = tick, site
            crew.post(min(range(len(places)), key=lambda k: math.dist(places[k], site)), job, site)
        for robot, place in enumerate(places):
            busy = working[robot][1] - tick if robot in working else 0
            crew.locate(robot, tuple(place), busy)
        gaps = np.linalg.norm(np.array(places)[:, None] - places, axis=-1)
        hears = (gaps <= mission.reach) & (radio.random(gaps.shape) >= LOSS)
        np.fill_diagonal(hears, False)
        links = np.argwhere(hears).tolist()
        began = time.process_time()
        messages = [crew.tick(robot, tick) for robot in range(len(places))]
        for sender, listener in links:
            crew.receive(listener, messages[sender], tick)
        seconds += time.process_time() - began
        sizes += map(crew.size, messages)
        tick += 1
        for robot, place in enumerate(places):
            if robot in working:
                if working[robot][1] <= tick:
                    done.add(job := working.pop(robot)[0])
                    crew.finish(robot, job)
            elif (job := crew.task(robot)) is not None:
                site = jobs[job][1]
                step = min(SPEED, gap := math.dist(place, site))
                distance += step
                if gap > SPEED:
                    place[:] = [a + (b - a) * step / gap for a, b in zip(place, site, strict=True)]
                    continue
                place[:] = site
                if job in done:
                    crew.finish(robot, job)
                elif job not in started:
                    started[job], working[robot] = tick, (job, tick + SERVICE)
                    crew.commit(robot, job)
    waits = [started[job] - posted for job, (posted, _) in jobs.items()]
    spent = seconds / tick / mission.robots
    return Result(np.mean(waits), distance / len(jobs), np.mean(sizes), max(sizes), spent)


def arrival(place, busy, site):
    """In ticks from now."""
    return busy + math.dist(place, site) / SPEED
