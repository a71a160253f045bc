"""The constants of the rules that have nothing to set."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Annealing:
    """The constants of `AnnealedPlay`, whose equations are in docs/method.md.

    They were searched for on random, colouring, scale-free and small-world graphs, and checked on
    dense, hard and unevenly weighted ones. Quality is flat around them.
    """

    z: float = 0.7  # of the geometric memory
    hottest: float = 0.33  # temperatures, as shares of the player's own unit
    coldest: float = 0.08
    settling: float = 0.7  # times the root of the rounds: the last rounds, of best responses
    first_penalty: float = 0.025  # hard constraints start soft, so that tied players can move
    hardening: float = 0.7  # the share of the cooling after which they count in full
    mobility: float = 0.9  # the chance of revising an action, at most
    last_mobility: float = 0.6  # a factor on it while settling
    least_mobility: float = 0.02
    herding: float = 1.55  # spreads by which a last action trails the best, after a herd's move
    braking: float = 0.7  # the factor on mobility in such a round
    recovery: float = 1.05  # and in any other
    averaging: float = 0.25  # the newest round's share in a player's habits and excess cost
    aversion: float = 3.0  # temperatures that a habit costs: it drives a player over ridges
    excess_weight: float = 10.0  # the unit is at most so many times the player's excess cost
    repair: float = 0.5  # heat for a player who cannot keep its hard constraints


ANNEALING_ON_GRAPHS = Annealing()
# Where everyone affects everyone, players need a longer memory and more inertia not to herd.
ANNEALING = Annealing(z=0.15, first_penalty=0.002, mobility=0.5, braking=1)


@dataclass(frozen=True)
class Adopting:
    """How `ContinualPlay` turns trials into actions. Its equations are in docs/method.md."""

    action_weight: float  # a last action's share of a belief; the rest is the slow memory's
    least_gain: float = 1e-6  # in the player's own unit: no move is made for less
    # Off graphs everyone affects everyone, so only some weigh a lone move up in any round.
    chance: float = 0.6  # that a player considers its trial; on a graph, mends a breach
    full_searches: float = 2.0  # how many, on average, consider all their actions instead
    # Trials go by a price for what is broken or short: a share of the penalty, which in a disaster
    # is divided among the ambulances, as travel is.
    first_price: float = 1.0
    least_price: float = 0.25
    rise: float = 0.1  # in a round that shows the price to be too low
    fall: float = 0.03  # in any other, unless an incident has just the seats that it needs
    acceleration: float = 1.27  # of an incident's rise, while its shortage lasts
    fastest_rise: float = 3.0
    leak: float = 0.015  # the share of the way back to the first price, in logarithms, each round
    highest_price: float = 2.0  # hard costs, or an ambulance's longest journeys: no price is higher


def _steady(temperature: float, **settings: float) -> Annealing:
    return Annealing(hottest=temperature, coldest=temperature, first_penalty=1, **settings)


_VEHICLES = _steady(0.1, z=0.3, braking=1, averaging=0.1, aversion=6.5)
# Searched for on random changing games, together with cliques, trees, hubs and hard constraints,
# and with clustered, crowded and large towns. Quality is flat around them, except that trials herd
# without the brake.
CONTINUAL = {
    "constraint": (
        _steady(0.2, z=0.55, mobility=0.95, herding=1.2, braking=0.8, aversion=1.7),
        Adopting(action_weight=0.65),
    ),
    "disaster": (
        _steady(0.017, z=0.28, herding=0.2, braking=0.93, recovery=1.08, aversion=1.5),
        Adopting(0.96, chance=0.8, full_searches=8, first_price=0.15, least_price=1e-7, rise=0.07),
    ),
    # Where the players can take trials up together, the memory is left to break near ties.
    "vehicle-target": (_VEHICLES, Adopting(action_weight=0.98, chance=0.8, full_searches=10)),
    "common": (_VEHICLES, Adopting(action_weight=0.98)),
    "selfish": (_VEHICLES, Adopting(action_weight=0.5)),
}
