"""Wi-Fi radios come on one by one, and share three channels with no central planner.

Two radios on one channel clash at a cost of 1 at the edge of their reach, up to 101 side by side.
That is our own model. Each radio knows only its own clashes, and hears only its neighbours.
"""

import argparse
import csv

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.spatial import KDTree

import afffp

ROUNDS, GROWING = 4000, 2000  # all radios are on after so many rounds, and then nothing changes
CHANNELS = {1: "#0072B2", 6: "#E69F00", 11: "#009E73"}
CHANCES = (0.3, 0.5, 0.7)  # that a radio may move in a round, under best response (DSA)


def street_plan():
    """Places in metres on five avenues and four streets, about as dense as Manhattan's kiosks."""
    generator = np.random.default_rng(0)
    avenues = [(x, y) for x in range(0, 1001, 250) for y in generator.uniform(0, 1500, 17)]
    streets = [(x, y) for y in range(150, 1500, 400) for x in generator.uniform(0, 1000, 9)]
    return generator.permutation(avenues + streets)


def read_places(path):
    """The first two columns, under a header. Radios come on in the order of the rows."""
    with open(path, newline="", encoding="utf-8-sig") as stream:
        rows = [row[:2] for row in csv.reader(stream) if row][1:]
    return np.array(rows, dtype=float).reshape(len(rows), 2)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("picture", nargs="?", default="wifi.png")
parser.add_argument("--places", metavar="CSV", help="a header, then metres east and north")
parser.add_argument("--reach", type=float, default=200, metavar="METRES")
parser.add_argument("--margin", type=float, default=0, help="the least gain worth a switch")
flags = parser.parse_args()
try:
    places = read_places(flags.places) if flags.places else street_plan()
    pairs = np.unique(KDTree(places).query_pairs(flags.reach, output_type="ndarray"), axis=0)
except (OSError, ValueError) as error:
    parser.error(f"--places needs a header, then two numbers at the start of each row: {error}")
if len(pairs) == 0:
    parser.error("no two radios are within reach of each other")

# Each pair in reach has a table of costs, which is zero until the later of the two comes on.
distances = np.linalg.norm(places[pairs[:, 0]] - places[pairs[:, 1]], axis=1)
clashes, same = 101 - 100 * distances / flags.reach, np.eye(len(CHANNELS))
starts = pairs.max(axis=1) * GROWING // len(places)
dark = afffp.ConstraintGame([len(CHANNELS)] * len(places), [(pair, 0 * same) for pair in pairs])
changes = [
    (now, {"constraints": {k: clashes[k] * same for k in np.flatnonzero(starts == now)}})
    for now in np.unique(starts)
]
network = afffp.ChangingGame(dark, changes)


def play(rule):
    """The cost in each round, the moves in each round, and the last channels."""
    result = afffp.play(network, rule, rounds=ROUNDS, rng=0, record=True)
    channels = result.history.actions[0]
    moves = np.diff(channels, axis=0, prepend=channels[:1]) != 0
    return -result.utility[0], moves.sum(axis=1), result.actions[0]


rivals = [play(afffp.BestResponse(inertia=1 - chance)) for chance in CHANCES]
results = {
    "continual play": play(afffp.ContinualPlay(margin=flags.margin)),
    "best response (DSA)": min(rivals, key=lambda run: run[0].mean()),
}

print(f"{len(places)} Wi-Fi radios come on one by one, and share {len(CHANNELS)} channels.")
print("  Mean cost, and a radio's moves in 1,000 rounds. DSA has its best chance of moving.")
print(f"  {'':22}{'while they come on':>26}{'the last 1,000 rounds':>26}")
for name, (costs, moves, _) in results.items():
    cells = (
        f"{costs[part].mean():,.0f}, {1000 * moves[part].mean() / len(places):.1f} moves"
        for part in (slice(GROWING), slice(-1000, None))
    )
    print(f"  {name:22}" + "".join(f"{cell:>26}" for cell in cells))

figure = Figure((9, 7), layout="compressed")
for ax, (name, (costs, _, channels)) in zip(figure.subplots(1, 2), results.items(), strict=True):
    clashing = channels[pairs[:, 0]] == channels[pairs[:, 1]]
    lines = LineCollection(places[pairs[clashing]], linewidths=clashes[clashing] / 25, color="0.2")
    ax.add_collection(lines).set_label("a clash; the wider, the worse")
    for k, (number, colour) in enumerate(CHANNELS.items()):
        style = {"marker": "os^"[k], "label": f"channel {number}", "zorder": 3}
        ax.scatter(*places[channels == k].T, min(25, 4000 / len(places)), colour, **style)
    ax.set(title=f"{name[0].upper()}{name[1:]}: cost {costs[-1]:,.0f}", aspect="equal")
    ax.set(xlabel="metres east", ylabel="metres north")
figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
figure.savefig(flags.picture, dpi=110)
print(f"  The map is {flags.picture}\n")
