"""Seeded play of every rule, memory and kind of game, and a few teams, boiled down to a line each.

`python tests/support/playthroughs.py NAME` records one of `RECORDINGS` again. The file "play" is
a promise to users: add lines to it, and never change one. The others may change with the rule or
the protocol, if that is the purpose of the change.
"""

import functools
import itertools
import json
import sys
import zlib

import numpy as np
from catalogue import GAMES, MEMORIES, RULES, SAMPLES
from changing_games import KINDS, ROUNDS, changing

import afffp

# A register and a bit more, so that batches and their ragged ends are both played.
RUNS = 9
ONE_OF_EACH_KIND = ("hill", "17x37", "vehicles", "cut off", "mean disaster", "pairs", "custom")


def checksum(integers):
    return f"{zlib.crc32(np.ascontiguousarray(integers, dtype='<i8').data):08x}"


def played(game, rule, rounds=40, runs=RUNS, loss=0.0):
    """The checksum of all actions, and one number that depends on every final belief."""
    result = afffp.play(game, rule, rounds=rounds, runs=runs, rng=0, record=True, loss=loss)
    beliefs = np.concatenate(result.beliefs, axis=1).ravel()
    return [checksum(result.history.actions), float(beliefs @ np.cos(np.arange(beliefs.size)) ** 2)]


def under(rules):
    cases = {}
    for label, rule in rules.items():
        for name, game in GAMES.items():
            cases[f"{label}: {name}"] = functools.partial(played, game, rule)
        for name in ONE_OF_EACH_KIND:
            cases[f"{label}: {name}, with loss"] = functools.partial(
                played, GAMES[name], rule, runs=2, loss=0.3
            )
        for name, kind in KINDS.items():
            cases[f"{label}: changing {name}"] = lambda kind=kind, rule=rule: played(
                changing(*kind)[0], rule, ROUNDS, 3
            )
    return cases


def ring(players, forbidden=30, power=1):
    """Each player shares tables with four others. Costs from `forbidden` up are hard."""
    generator = np.random.default_rng(3)
    scopes = [(i, (i + step) % players) for i in range(players) for step in (1, 7)]
    tables = generator.integers(0, 30, (len(scopes), 4, 4)).astype(float)
    tables = np.where(tables < forbidden, tables**power, np.inf)
    return afffp.ConstraintGame([4] * players, zip(scopes, tables, strict=True))


def at_length(label, rule):
    """Long and large enough for each constant of a rule with nothing to set to matter."""
    generator = np.random.default_rng(4)
    times, seats = generator.random((24, 6)), generator.integers(1, 5, 24)
    calls = [(60 * k, {"casualties": generator.integers(0, 14, 6)}) for k in range(1, 7)]
    clique = afffp.ConstraintGame.colouring(itertools.combinations(range(30), 2), 2)
    games = {
        "ring": ring(40),
        "steep ring": ring(40, power=4),
        "hard ring": ring(40, forbidden=21),
        "impossible ring": ring(40, forbidden=9),
        "clique": clique,
        "town": afffp.ChangingGame(afffp.DisasterGame(times, seats, [6] * 6, standby=True), calls),
        "vehicles": afffp.VehicleTargetGame.random(20, 20, rng=4),
        "common table": afffp.NormalFormGame([generator.random((5, 5, 5, 5))] * 4),
        "selfish table": afffp.NormalFormGame(generator.random((4, 5, 5, 5, 5))),
    }
    return {
        f"{label}: {name}, at length": functools.partial(played, game, rule, 420, 2)
        for name, game in games.items()
    }


def traced(game, **options):
    """The checksum of every member's task at every tick, and the bytes that they sent."""
    run = afffp.simulate_team(game, ticks=80, rng=0, **options)
    return [checksum(run.history), int(run.bytes.sum())]


def teams():
    town = afffp.DisasterGame.random(12, 4, rng=0)
    chain = list(itertools.pairwise(range(12)))
    events = [
        (15, "post", "incident 1", 9),
        (25, "kill", 3),
        (35, "withdraw", "incident 0"),
        (50, "restart", 3),
    ]
    busy = {"network": chain, "loss": 0.2, "delay": 1, "events": events}
    return {
        "at rest": functools.partial(traced, town),
        "on a lossy chain": functools.partial(traced, town, **busy),
        "eager": functools.partial(traced, town, eager=True, margin=0.05, **busy),
        "small frames": functools.partial(traced, town, frame=233, rate=150, **busy),
        "vehicles": functools.partial(
            traced, afffp.VehicleTargetGame.random(9, 5, rng=0), loss=0.3
        ),
        "learning": functools.partial(traced, town, rule=RULES["smooth"], network=chain, loss=0.2),
    }


LASTING_RULES = {name: rule for name, rule in RULES.items() if name != "continual"} | {
    f"{name} memory": afffp.FictitiousPlay(memory, temperature=0.5)
    for name, memory in MEMORIES.items()
}
RECORDINGS = {
    "play": under(LASTING_RULES)
    | at_length("thompson", RULES["thompson"])
    | at_length("annealed", afffp.AnnealedPlay(400)),
    "continual": under({"continual": RULES["continual"]})
    | at_length("continual", RULES["continual"]),
    "teams": teams(),
}


def path_of(recording):
    return SAMPLES / "playthroughs" / f"{recording}.json"


if __name__ == "__main__":
    lines = [
        f"{json.dumps(name)}: {json.dumps([mark, round(number, 10)])}"
        for name, case in RECORDINGS[sys.argv[1]].items()
        for mark, number in [case()]
    ]
    path_of(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
