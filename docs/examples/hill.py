"""The paper's rule beside classic fictitious play, on its climbing hill game.

Usage: python hill.py [FILE.png]
"""

import sys

from matplotlib.figure import Figure

import afffp

rules = {
    "adaptive forgetting": afffp.FictitiousPlay(afffp.Adaptive(), temperature=1.0),
    "classic fictitious play": afffp.FictitiousPlay(afffp.Empirical(), temperature=1.0),
}
found = afffp.compare(afffp.climbing_hill(), rules, rounds=300, runs=1000, rng=0)

print("The climbing hill: three players must find the one joint action that pays 100.")
for name in rules:
    there = (found.utility[name][0, :, -1] == 100).mean()
    print(f"  {name:24} {there:4.0%} of runs are there after 300 rounds")

path = sys.argv[1] if len(sys.argv) > 1 else "hill.png"
figure = Figure((7, 4), layout="constrained")
found.plot(figure.add_subplot()).set(title="The climbing hill: mean of 1,000 runs", ylabel="payoff")
figure.savefig(path, dpi=120)
print(f"  The plot is {path}\n")
