"""Towns for the tests and the benchmarks, and their optimum by SciPy's `milp`."""

import csv
import warnings

import numpy as np
from scipy import optimize, sparse
from scipy.spatial import distance

import afffp
from afffp.games.disaster import random_casualties

MINUTES_ACROSS = 30
CASUALTIES_PER_SEAT = {"short": 1.5, "many": 1.5, "tight": 1.0}  # and otherwise 0.75


def uniform_town(ambulances, incidents, rng, **options):
    """Everyone is placed at random in a square, and a time is a distance over the diagonal.

    Seats and casualties are drawn as in the paper. `options` go to `DisasterGame`.
    """
    return afffp.DisasterGame(*uniform_arrays(ambulances, incidents, rng), **options)


def uniform_arrays(ambulances, incidents, rng):
    """A uniform town's times, capacities and casualties."""
    generator = np.random.default_rng(rng)
    times = distance.cdist(generator.random((ambulances, 2)), generator.random((incidents, 2)))
    times /= np.sqrt(2)
    seats = generator.integers(1, 4, ambulances, endpoint=True)
    return times, seats, random_casualties(seats, incidents, generator)


def town(kind, ambulances, seed, data=None):
    """Ambulances have one to four seats, and there is an incident for every four of them.

    clustered: incidents lie round three spots. stations: ambulances wait ten to a station.
    coast: incidents lie along one edge. road: everything lies along one line, and times are whole
    minutes. washington: real times from 35 stations, which need the folder `data`.
    short: more casualties than seats. many: that, and two incidents an ambulance.
    tight: no spare seat. standby: an ambulance may stay. Kinds are joined by "+".
    """
    generator, kinds = np.random.default_rng([seed, ambulances]), kind.split("+")
    incidents = 2 * ambulances if "many" in kinds else ambulances // 4
    bases, scenes = generator.random((ambulances, 2)), generator.random((incidents, 2))
    if "clustered" in kinds:
        scenes = generator.random((3, 2))[generator.integers(3, size=incidents)]
        scenes += 0.04 * generator.normal(size=(incidents, 2))
    if "stations" in kinds:
        stations = ambulances // 10
        bases = generator.random((stations, 2))[generator.integers(stations, size=ambulances)]
    if "coast" in kinds:
        scenes[:, 1] = 0.05 * (1 + np.sin(9 * scenes[:, 0])) + 0.02 * scenes[:, 1]
    if "road" in kinds:
        bases[:, 1] = scenes[:, 1] = 0
    times = distance.cdist(bases, scenes)
    times *= MINUTES_ACROSS
    if "road" in kinds:
        times = np.ceil(4 * times)
    if "washington" in kinds:
        real = washington_times(data)
        stations = generator.integers(len(real), size=ambulances)
        times = real[stations][:, generator.integers(real.shape[1], size=incidents)]
    seats = generator.integers(1, 5, ambulances)
    share = max(CASUALTIES_PER_SEAT.get(word, 0.75) for word in kinds)
    evenly = np.ones(incidents) / incidents
    people = 1 + generator.multinomial(round(share * seats.sum()) - incidents, evenly)
    return afffp.DisasterGame(times, seats, people, standby="standby" in kinds)


def washington_times(data):
    """By station and call, for the calls that some station has a time for."""
    with open(data / "ambulance" / "test_calls_first300.csv", newline="") as stream:
        calls = list(csv.DictReader(stream))
    rows = [[call[f"stn{k}_min"].replace("NA", "inf") for call in calls] for k in range(1, 36)]
    times = np.array(rows, dtype=float)
    return times[:, np.isfinite(times).any(axis=0)]


def buses(vehicles, seed):
    """10 to 60 seats each, and exactly as many people as a hidden plan seats."""
    generator, stops = np.random.default_rng(vehicles + 1000 * seed), vehicles // 4
    times = distance.cdist(generator.random((vehicles, 2)), generator.random((stops, 2)))
    seats = generator.integers(10, 61, vehicles)
    people = np.bincount(np.arange(vehicles) % stops, seats).astype(int)
    return afffp.DisasterGame(MINUTES_ACROSS * times, seats, people)


def by_milp(game, pairs=None, *, gap=0.0, seconds=60, whole=True):
    """The actions that HiGHS finds among these pairs, or None, and whether it reached the gap.

    The gap is a share of the travel: the penalty for people beyond all seats is left out.
    """
    times, people = game.times, game.casualties
    ambulances, incidents = times.shape
    ambulance, incident = np.nonzero(np.isfinite(times) & (True if pairs is None else pairs))
    count, each = len(ambulance), np.arange(incidents)
    seats = np.minimum(game.capacities[ambulance], people[incident])
    rows = np.concatenate([ambulance, ambulances + incident, ambulances + each])
    columns = np.concatenate([np.arange(count), np.arange(count), count + each])
    entries = np.concatenate([np.ones(count), seats, np.ones(incidents)])
    # A last variable, fixed at 1, carries the constant.
    shape = ambulances + incidents, count + incidents + 1
    constraint = optimize.LinearConstraint(
        sparse.csc_matrix((entries, (rows, columns)), shape),
        np.append(np.full(ambulances, 1 - game.standby), people),
        np.append(np.ones(ambulances), np.full(incidents, np.inf)),
    )
    penalty, beyond = ambulances * game.penalty, max(people.sum() - game.capacities.sum(), 0)
    costs = [times[ambulance, incident], np.full(incidents, penalty), [-penalty * beyond]]
    upper = np.concatenate([np.ones(count), people, [1]])
    # Presolve finds little here, and the feasibility jump is most of a small program's time.
    options = {"mip_rel_gap": gap, "time_limit": seconds, "presolve": False}
    options["mip_heuristic_run_feasibility_jump"] = False
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unrecognized options")
        result = optimize.milp(
            np.concatenate(costs),
            constraints=constraint,
            integrality=int(whole),
            bounds=optimize.Bounds(np.append(np.zeros(len(upper) - 1), 1), upper),
            options=options,
        )
    if result.x is None:
        return None, False
    actions, chosen = np.full(ambulances, incidents), result.x[:count] > 0.5
    actions[ambulance[chosen]] = incident[chosen]
    return actions, result.status == 0
