"""The constants of `solve` on constraint graphs.

Work is counted by the compiled moves, in units of about a nanosecond. Values without a reason were
chosen on colourings, frequency assignments, warehouses and pedigrees: scen06, and generated ones
with other seeds than the benchmarks use.
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class BlockLimits:
    """The most that one bucket elimination may take."""

    members: int  # ordering them takes time in the square of their number
    bucket: int  # cells in one
    cells: int  # in all


@dataclass(frozen=True)
class GraphSettings:
    # Merged variables
    merging_share: float = 0.3  # of a time limit
    merged_cells: int = 2**24  # new tables may take this many, or twice the old ones' if more
    leader_growth: int = 2  # a leader has at most so many times its follower's actions

    # Costs of very different sizes
    wide_range: float = 2**14  # the largest cost over the smallest, from which a trial comes first
    fine_bits: int = 20  # a grid is coarse if some cost that it rounds keeps fewer bits
    trial_share: float = 0.1  # of the work, or of the time left

    # A run's length without a time limit
    runs: int = 2  # one for each core of a small machine; fixed, so that a seed gives one answer
    work_per_cell_squared: float = 1000
    usual_work: float = 3e8  # the most, unless the graph is so large that it needs `least_sweeps`
    least_sweeps: int = 250
    persistence: float = 4  # so many times as long, while every plan breaks a hard constraint
    longest: float = 1000  # with a time limit, at most so many times the above
    finishing_share: float = 0.05  # of a time limit, kept back to recombine the runs and settle
    reserved_passes: float = 3  # and so many times the set-up's pass over the links
    most_links_for_late_regret: int = 50_000  # with more, it is left unknown once time is up

    # Annealing
    penalty_growth: float = 1.2  # at each turn at which a player breaks a hard constraint
    penalty_decay: float = 0.995  # at each other turn
    hottest_of_median: float = 0.25  # times a player's mean excess cost at a random joint action
    hottest_of_largest: float = 0.05  # the same, so that a few heavy constraints melt too
    coldest: float = 0.15  # times the lower quartile of players' gaps at a local minimum
    short_sweeps: int = 20  # for each new member of the population
    cooling_steps: int = 100  # at each, the schedule catches up with the work and the time spent

    # Epochs
    growth: float = 3  # each is so many times as long as the one before
    winners_share: float = 0.75  # of one, for long annealing or the population, whichever leads
    improving_share: float = 0.15  # of long annealing, for larger moves afterwards

    # Larger moves
    smallest_patch: int = 4
    largest_patch: int = 25
    patch_sweeps: int = 15
    mildest_reheating: float = 0.1  # times what the patch's first player pays
    fiercest_reheating: float = 3
    patch_cooling: float = 30  # its temperature falls by this factor at most
    smallest_block: int = 32
    block: BlockLimits = BlockLimits(members=2048, bucket=2**14, cells=2**21)
    improving_bucket: int = 2**10  # many quick block moves beat a few slow ones
    patience: float = 2  # the budget for them is so many times larger after each recombination
    least_share: float = 1 / 16  # of that budget, for a kind of move that keeps failing

    # The attempt to solve the whole graph exactly, in about 0.2 s and 200 MB at most
    proof: BlockLimits = BlockLimits(members=2048, bucket=2**22, cells=2**24)
    proof_cells_a_second: float = 2e7  # of a time limit, so that it takes a fifth or so
    proof_orders: int = 16  # the best of several random orders often needs a tenth of the cells
    ordering_work: float = 1e7  # no further order is tried after this much


SETTINGS = GraphSettings()
