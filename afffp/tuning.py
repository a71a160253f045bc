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
    """How `ContinualPlay` turns trials into actions. Its equations are in docs/continual.md."""

    action_weight: float = 0.98  # a last action's share of a belief; the rest is the slow memory's
    # Off graphs everyone affects everyone, so only some weigh a lone move up in any round.
    chance: float = 0.6  # that a player considers its trial; on a graph, mends a breach
    full_searches: float = 2.0  # how many, on average, consider all their actions instead
    # On graphs:
    caution: float = 0.4  # the share that counts, of what a neighbour's move might cost
    anchoring: float = 0.25  # the last actions' share of the payoffs that trials go by, at most
    calming: float = 500.0  # the rounds without change after which they have half that share
    sensitivity: float = 6.0  # how often a change as large as its spread halves a player's age
    # Trials go by a price for what is broken or short. It is a share of the hard cost, or of a
    # disaster's penalty divided among the ambulances, as travel is.
    base_price: float = 0.25
    rise: float = 0.1  # in a round that shows the price to be too low
    fall: float = 0.3  # of a rise, in a round that shows it to be too high; on graphs only
    # In a disaster:
    leak: float = 0.03  # times the rise: the share of the way back to the base price, in logarithms
    acceleration: float = 1.05  # of an incident's rise, while its shortage lasts
    fastest_rise: float = 0.4  # which is also that of a new call
    # The share of the price that a useful ambulance's empty seats earn. Without it, an incident's
    # last seat costs so much that all ambulances rush there if one leaves.
    spare_seats: float = 0.3
    # Less patience sends idle ambulances where busy ones were about to go. Fewer urgent rounds
    # tell near ambulances from far ones less well. A first tender that takes as many may hurry.
    patience: float = 2.0  # the rounds for which a call may be short before it is overdue
    urgent_rounds: float = 5.0  # after so many more, every idle ambulance in reach offers to go
    salvage: float = 0.03  # the chance of a round that takes up parts of groups; more is restless


def _steady(temperature: float, **settings: float) -> Annealing:
    return Annealing(hottest=temperature, coldest=temperature, first_penalty=1, **settings)


_OFF_GRAPHS = _steady(0.1, z=0.3, braking=1, averaging=0.1, aversion=6.5)
# Chosen on made-up radios, calls and towns and on random changing games, and checked on cliques,
# trees, hubs and hard constraints. Quality is flat around them, except that trials herd without
# the brake, and that faster prices make a large town's ambulances outbid each other.
CONTINUAL = {
    "constraint": (
        _steady(
            0.24, z=0.55, mobility=0.95, herding=1.2, braking=0.8, aversion=1.7, excess_weight=3
        ),
        Adopting(action_weight=0.62),
    ),
    "disaster": (
        _steady(0.03, z=0.3, herding=0.2, braking=0.93, recovery=1.08),
        Adopting(full_searches=8, base_price=0.03, rise=0.03),
    ),
    # Where the players can take trials up together, the memory is left to break near ties.
    "vehicle-target": (_OFF_GRAPHS, Adopting(chance=0.8, full_searches=10)),
    "common": (_OFF_GRAPHS, Adopting()),
    "selfish": (_OFF_GRAPHS, Adopting(action_weight=0.5)),
}


@dataclass(frozen=True)
class Sampling:
    """The constants of `ThompsonSampling`. Distances are in scales: the noise's deviation.

    They were searched for on made-up networks of radios, together with lone players whose rewards
    drift, jump, are 0 or 1, or have heavy tails. Quality is flat around them.
    """

    first_rate: float = 0.25  # 1 - λ: it starts high, since the other players are learning too
    least_rate: float = 0.001
    most_rate: float = 0.7
    step: float = 0.06  # on log(1 - λ), times the gradient
    calming: float = 0.001  # taken off it each round, since rewards with no errors give no gradient
    error_clip: float = 2.7  # on both factors of the gradient, against outliers
    slope_floor: float = 0.015  # the slope is divided by its usual size, sqrt(1 - λ + this)
    discovery_level: float = 4.0  # an idle action's squared error beyond this suggests a change
    discovery_clip: float = 8.0
    discovery_step: float = 0.05  # on log(1 - λ), times that excess
    fall_odds: float = 1e5  # against noise, at which a run of low rewards counts as a change
    fall_clip: float = 30.0  # on each reward's part in those odds, so that it takes four in a row
    fall_variance: float = 0.05  # added with each such reward; more would overreact to a burst
    scale_rate: float = 0.01  # the newest error's share in the scale
    outlier_clip: float = 100.0  # on that error, or one wild reward would blur all that follow
    spread: float = 0.42  # a draw's share of the estimate's variance: all of it explores too much
    loyalty: float = 0.3  # the last action's bonus: every move disturbs the others' estimates
    tie_gap: float = 10.0  # an action that ties with the last counts as this far behind it
    drift: float = 0.25  # times (1 - λ)²: the variance that an idle round adds
    hazard: float = 0.015  # times 1 - λ: what it adds for each squared scale of gap to the best
    least_hazard: float = 4.5e-4  # so that even a calm player tries an awful action again


SAMPLING = Sampling()
