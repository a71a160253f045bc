"""The constants of the search for games of tasks.

They were chosen for the least work to a given cost, on the paper's instances and on towns that are
uniform, clustered, short of seats, without a spare one, or served from stations or by buses.
A "unit" is a typical difference between a player's good options.
"""

from __future__ import annotations

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class TaskSettings:
    # Passes of best responses: for a plan to give if stopped early, and at most for an equilibrium.
    first_passes: int = 1
    most_passes: int = 200

    # A true penalty would put prices far from the costs that they must tell apart. The first soft
    # one is twice the longest detour, or twice so many units. It grows while people are left.
    longest_detour: float = 100.0
    hardening: float = 8.0

    # The simplex method, which gives a disaster its first prices.
    simplex_tolerance: float = 1e-3  # of all travel, for the sum of the negative reduced costs
    simplex_passes: int = 50  # over the whole table, only to be sure of an end; a dozen is many
    simplex_partial_passes: int = 6  # over each player's candidates, between two of those
    selectivity: float = 0.9  # of the last pass's mean gain, below which a pivot is not worth it
    least_unit: float = 0.1  # of a mean detour, since near ties would make auctions crawl

    # The pool. A pricing pass adds each task's best players, and each player's best tasks.
    list_length: int = 8
    list_length_per_member: int = 3
    choices: int = 4  # with 2, a clustered town's first plans were half as far again from the bound
    reach: float = 1.0  # units of reduced cost, past which no player is listed
    jitter: float = 0.3  # units within which ranks are ties, so that equal tasks list differently

    # Operations of branching for one bundle. One cut short weakens the bound, so that gets more.
    branching_work: float = 1e4
    branching_work_for_bound: float = 3e5
    branching_work_for_listing: float = 1e7  # by `solve_exact`, which looks at no clock meanwhile

    # The subgradient method. Its first pool lacks pairs, which a few steps are enough to show.
    first_steps: int = 15
    steps: int = 60
    deflection: float = 0.75  # the share of the last direction that is kept
    faster: float = 1.2  # the step size's factor after a step that raised the bound
    slower: float = 0.9  # and after one that did not
    least_step_size: float = 0.1  # at the start of a cycle
    # After so many auctions in a row without progress, the cycle ends, and the next ascent is
    # patient. Long steps that shrink slowly lose ground at first, but get closer in the end.
    stalled: int = 2
    patient_steps: int = 250
    patient_step_size: float = 1.0
    patient_faster: float = 1.02
    patient_slower: float = 0.98
    patient_reach: float = 4.0  # of the pricing pass before it: better plans may need other pairs

    # Auctions. A smaller bid increment or growth gives a finer plan, in more sweeps.
    first_increment: float = 0.35  # units
    least_increment: float = 0.2  # later auctions try all sizes, as no one suits every town
    most_increment: float = 3.0
    price_step: float = 0.4  # increments
    growth: float = 1.1
    decay: float = 0.002  # a sweep; with no seat to spare, this more than halved the gap
    decay_sweeps_per_player: float = 10.0
    rising: float = 0.5  # of the gap: while a cycle moves the bound by more, it holds one auction
    near: float = 10.0  # the first cycle holds one only within so many times an accepted gap
    most_auctions: int = 8  # in a cycle
    # Passes over the pool. The last disputes take longest, and ejection chains end them sooner.
    auction_passes: float = 100.0
    district_passes: float = 50.0
    least_district: float = 10.0  # tasks: an auction among so few mostly ends by itself
    most_district: float = 40.0

    # Operations for ejection chains through the whole table, when the pool has none.
    thorough_work: float = 2e6
    thorough_work_per_pair: float = 20.0

    # The accepted gap grows as the square of the work, up to `tolerance` at the usual work. After
    # that it grows as its root, and by `impatience` times more as the patience runs out.
    tolerance: float = 0.003
    impatience: float = 4.0
    widest_gap: float = 0.05
    usual_work: float = 1e6
    usual_work_per_player: float = 2e4
    patience: int = 12  # auctions in a row without progress
    progress: float = 0.03  # of the gap; where a tiny gain counts, the patience never runs out
    negligible_loss: float = 1e-3  # vehicles: a share of all value that is always counted as lost


DISASTER = TaskSettings()
# A bundle takes longer to find, and a gap is a share of the value lost, which is small. There are
# no ejection chains, so auctions run to their end.
VEHICLE = TaskSettings(
    first_passes=2,
    list_length=6,
    list_length_per_member=2,
    choices=2,
    reach=4.0,
    jitter=1e-3,
    first_steps=40,
    steps=100,
    least_step_size=0.2,
    stalled=6,
    first_increment=0.04,
    least_increment=0.005,
    most_increment=0.04,
    growth=1.04,
    decay=0.001,
    auction_passes=5000.0,
    tolerance=0.0005,
    usual_work_per_player=3e5,
    patience=20,
)
# For `solve_exact`: the closer the bound, the fewer bundles there are to list.
VEHICLE_PROOF = replace(
    VEHICLE,
    branching_work=1e5,
    branching_work_for_bound=3e6,
    stalled=0,
    usual_work=5e7,
    usual_work_per_player=1e6,
    negligible_loss=0.0,
)
