"""Cameras that follow people through a hall, each hearing only its neighbours.

A camera stands at each corner of each square, and can face any one of the squares round it. It
takes two cameras to fix where a person is.

Usage: python cameras.py [FILE.png or FILE.gif]
"""

import sys

import numpy as np
from matplotlib.animation import PillowWriter
from matplotlib.figure import Figure
from matplotlib.patches import Wedge

import afffp

WIDE, DEEP, PEOPLE, ROUNDS = 8, 5, 30, 1500
STRIDE = 0.012  # of a square, in a round
FACINGS = [(0, 0), (1, 0), (1, 1), (0, 1)]  # the camera's corner of the square that it faces
RULES = {
    "continual play": afffp.ContinualPlay(),
    "adaptive forgetting": afffp.FictitiousPlay(afffp.Adaptive(), temperature=0.03),
    "best response": afffp.FictitiousPlay(afffp.Geometric(1), inertia=0.7, ties="random"),
    "classic fictitious play": afffp.FictitiousPlay(afffp.Empirical(), temperature=0.03),
}
BLUE, RED = "#0072B2", "#D55E00"

# People wander, and turn back at the walls.
generator = np.random.default_rng(0)
size = np.array([WIDE, DEEP])
headings = generator.uniform(0, 7, PEOPLE) + generator.normal(0, 0.05, (ROUNDS, PEOPLE)).cumsum(0)
steps = STRIDE * np.stack([np.cos(headings), np.sin(headings)], axis=-1)
places = size - abs((size * generator.random((PEOPLE, 2)) + steps.cumsum(0)) % (2 * size) - size)
squares = places.astype(int) @ [DEEP, 1]
crowds = np.array([np.bincount(row, minlength=WIDE * DEEP) for row in squares])

# Each square is a constraint on its four cameras: it costs its people, unless two of them face it.
cameras = list(np.ndindex(WIDE + 1, DEEP + 1))
corners = [
    [cameras.index((x + right, y + up)) for right, up in FACINGS] for x, y in np.ndindex(WIDE, DEEP)
]
unseen = sum(facing == corner for corner, facing in enumerate(np.indices([4] * 4))) < 2
tables = [people * unseen for people in crowds[0]]
hall = afffp.ConstraintGame([4] * len(cameras), zip(corners, tables, strict=True))


def changes():
    for now in range(1, ROUNDS):
        if len(changed := np.flatnonzero(crowds[now] != crowds[now - 1])):
            yield now, {"constraints": {k: crowds[now, k] * unseen for k in changed}}


day = afffp.ChangingGame(hall, changes())
results = {
    name: afffp.play(day, rule, rounds=ROUNDS, rng=0, record=True) for name, rule in RULES.items()
}
followed = {name: 100 * (1 + result.utility[0] / PEOPLE) for name, result in results.items()}


def plot(path):
    figure = Figure((7, 4), layout="constrained")
    ax = figure.add_subplot(xlabel="round", ylabel="people followed (%, mean of 50 rounds)")
    for (name, share), dashes in zip(followed.items(), ["-", "--", "-.", ":"], strict=True):
        ax.plot(range(50, ROUNDS + 1), np.convolve(share, [0.02] * 50, "valid"), dashes, label=name)
    ax.set_title(f"{len(cameras)} cameras follow {PEOPLE} people who keep moving")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(path, dpi=120)


def draw(ax, name, now):
    facings = results[name].history.actions[0, now]
    seen = ~unseen[tuple(facings[corners].T)][squares[now]]
    for camera, facing in zip(cameras, facings, strict=True):
        ax.add_patch(Wedge(camera, 0.6, 90 * facing + 20, 90 * facing + 70, color=BLUE, alpha=0.25))
    ax.scatter(*np.transpose(cameras), 12, "black", marker="s", label="camera")
    ax.scatter(*places[now, seen].T, 45, BLUE, label="followed by two cameras")
    ax.scatter(*places[now, ~seen].T, 55, RED, marker="x", label="lost")
    ax.set_title(f"{name.capitalize()}: {seen.sum()} of {PEOPLE} followed", loc="left")
    ax.set(xlim=(-0.6, WIDE + 0.6), ylim=(-0.6, DEEP + 0.6), aspect="equal")
    ax.set_axis_off()


def animate(path):
    figure, writer = Figure((9, 3.7)), PillowWriter(fps=6)
    axes = figure.subplots(1, 2, gridspec_kw={"left": 0.01, "right": 0.99, "wspace": 0.04})
    with writer.saving(figure, path, dpi=80):
        for now in range(600, 1000, 8):
            for ax, name in zip(axes, ("continual play", "classic fictitious play"), strict=True):
                ax.clear()
                draw(ax, name, now)
            axes[0].legend(loc="upper center", bbox_to_anchor=(1, 0), ncols=3, frameon=False)
            writer.grab_frame()


path = sys.argv[1] if len(sys.argv) > 1 else "cameras.png"
print(f"A problem that changes: {len(cameras)} cameras follow {PEOPLE} people through a hall.")
for name, share in followed.items():
    print(f"  {name:24} {share.mean():3.0f}% of people are followed, on average")
(animate if path.endswith(".gif") else plot)(path)
print(f"  The picture is {path}\n")
