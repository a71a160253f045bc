"""Five rules play each other at rock-paper-scissors. Usage: python round_robin.py [FILE.png]"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import afffp

wins = np.array([[0, -1, 1], [1, 0, -1], [-1, 1, 0]])
rules = {
    "self-tuning": afffp.FictitiousPlay(afffp.SelfTuning()),
    "adaptive": afffp.FictitiousPlay(afffp.Adaptive()),
    "classic": afffp.FictitiousPlay(afffp.Empirical()),
    "Hedge": afffp.Hedge(),
    "regret matching": afffp.RegretMatching(rho=None, inertia=0),
}
matches = {f"{a} vs {b}": [rules[a], rules[b]] for a in rules for b in rules}
found = afffp.compare(afffp.NormalFormGame([wins, -wins]), matches, rounds=1000, runs=200, rng=0)
payoffs = np.reshape([found.mean(match, "payoff", player=0).value for match in matches], (5, 5))

figure, ax = plt.subplots(figsize=(7.5, 5), layout="constrained")
figure.colorbar(ax.imshow(payoffs, cmap="RdBu", vmin=-0.6, vmax=0.6, aspect="auto"))
for (row, column), payoff in np.ndenumerate(payoffs):
    ax.text(column, row, f"{payoff:z.2f}", ha="center", va="center")
ax.set(xticks=range(5), xticklabels=rules, yticks=range(5), yticklabels=rules, xlabel="opponent")
ax.set_title("The mean payoff of each row's rule, in rock-paper-scissors")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "round_robin.png", dpi=110)
