"""How well the learning rules do."""

import itertools

import numpy as np
import reference
from instances import SEED, complete, disasters
from recount import check_plan, check_play

import afffp
from afffp.reproduce.rules import RECIPE


def test_self_tuning(once, note, full):
    memory, generator = afffp.SelfTuning(), np.random.default_rng(SEED)
    streams = [reference.changing_chances(generator, k % 5) for k in range(200 if full else 5)]
    ratios = once(
        lambda: [reference.error_over_best_fixed(memory, s, generator, 10) for s in streams]
    )
    # On each kind of stream it must beat the guess that all actions are equally likely.
    for chances in streams[:5]:
        seen = np.random.default_rng(SEED).multinomial(1, chances).argmax(axis=1)
        beliefs = afffp.track(memory, seen, chances.shape[1]).beliefs[:-1]
        assert np.square(beliefs - chances).mean() < chances.var()
    work = "Error over the best fixed λ's"
    note(
        "self-tuning",
        f"{work}, geometric mean over 200 drifting and jumping streams",
        np.exp(np.log(ratios).mean()),
        most=1.1,
    )
    for name, chances in reference.EXTREME_STREAMS.items():
        note(
            "self-tuning",
            f"{work}, on {name}",
            reference.error_over_best_fixed(memory, chances, generator, 200),
            most=2.5,
        )
    hill = afffp.play(
        afffp.climbing_hill(),
        afffp.FictitiousPlay(memory, temperature=1),
        rounds=200,
        runs=1000,
        rng=SEED,
    )
    check_play(afffp.climbing_hill(), hill)
    note("self-tuning", "Hill, mean payoff over 200 rounds", hill.utility.mean(), least=95)
    rule = afffp.FictitiousPlay(memory, temperature=0.01)
    rates = [
        np.mean(
            [
                complete(g, afffp.play(g, rule, rounds=200, rng=k).actions[0])
                for k, g in enumerate(cell)
            ]
        )
        for cell in disasters(1000 if full else 2)
    ]
    note(
        "self-tuning",
        "Disaster without inertia, worst size: complete",
        100 * min(rates),
        "%",
        least=98,
    )


def test_lost_messages(once, note, full):
    games = list(itertools.chain(*disasters(100 if full else 1)))
    optima = once(lambda: [check_plan(game, afffp.solve_exact(game)).utility for game in games])
    for loss in (0, 0.1, 0.3, 0.5):
        ends = [
            check_play(g, afffp.play(g, RECIPE, rounds=200, rng=k, loss=loss)).actions[0]
            for k, g in enumerate(games)
        ]
        covered = list(map(complete, games, ends))
        ratios = [
            g.utility(actions) / best for g, actions, best in zip(games, ends, optima, strict=True)
        ]
        assert min(ratios) > 1 - 1e-9
        note(
            "loss",
            f"{loss:.0%} lost: complete",
            100 * np.mean(covered),
            "%",
            least=99 if loss == 0.3 else None,
        )
        note("loss", f"{loss:.0%} lost: cost over the optimum", np.mean(ratios))
