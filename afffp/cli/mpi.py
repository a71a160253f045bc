"""Play with the players spread over MPI ranks."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support import fingerprints, progress, threads
from ..compiled import backend
from ..execution import SHORTCUTS
from ..games.changing import Playable
from ..result import Result
from ..rules import Rule
from ..simulation import Simulation


def play_across(
    comm: Any,
    game: Playable,
    rule: Rule,
    rounds: int,
    runs: int,
    key: int,
    loss: float,
    noise: float,
) -> Result:
    """What `play` gives, on every rank. Each chooses for its own players, and hears the rest."""
    task = [game.fingerprint(), fingerprints.described(rule), rounds, runs, key, loss, noise]
    tasks, lanes = zip(
        *comm.allgather((fingerprints.of_data(task), backend.BATCH.lanes)), strict=True
    )
    if len(set(tasks)) > 1:
        raise ValueError("the ranks were not all given the same game and options")
    shortcuts = SHORTCUTS - {"guard"} - ({"batches"} if len(set(lanes)) > 1 else set())
    simulation = Simulation(
        game, rule, rounds, runs, key, loss=loss, noise=noise, shortcuts=shortcuts
    )
    simulator, width = simulation.simulator(0, runs), simulation.plan.build.lanes

    shares = threads.shares(game.n_players, comm.Get_size())
    first, last = shares[comm.Get_rank()]
    parts = simulator.announcements
    counts = [(end - start) * parts * width for start, end in shares]
    # Where payoffs come from passes over all players, each rank makes the passes for itself.
    pieces: tuple[int, int] = (first, last) if simulator.by_player else (0, simulator.pieces)
    actions = np.empty((parts, game.n_players, width))
    heard = np.empty((game.n_players, parts, width), dtype=np.int32)
    with progress.task("Playing", runs * rounds) as advance:
        while not simulator.finished:
            before = simulator.played
            simulator.step_expect(*pieces, 0)
            simulator.step_choose(first, last, 0)
            simulator.get_actions(actions)
            own = actions[:, first:last].swapaxes(0, 1)
            comm.Allgatherv(own.astype(np.int32, order="C"), [heard, counts])
            simulator.set_actions(heard.swapaxes(0, 1).astype(np.float64, order="C"))
            simulator.step_observe(0, game.n_players)
            simulator.step_conclude()
            advance(simulator.played - before)
    return simulation.result()
