"""Whether adapting a memory pays: across problems, with inertia, and on people's choices."""

import numpy as np
import pytest

import afffp
from afffp.intervals import mean_of
from afffp.reproduce import memories
from afffp.reproduce.verdicts import RunOptions


@pytest.mark.parametrize("inertia", [0.0, 0.5])
def test_across_problems(inertia, once, note, full, save_chart):
    options = RunOptions(0, 1.0 if full else 0.01, lambda share: None)
    found = once(lambda: memories.measure(options, inertia))
    for problem, losses in found.losses.items():
        assert 0 < losses[0].min() < 100, problem
    for row, figures in found.summary().items():
        for memory in found.contenders():
            value = memories.estimate(figures, memory).value
            note(f"memories-{inertia:g}", f"`{memory}`", value, column=row)
    if not inertia:
        save_chart(memories.draw(found), "memories.png")


def test_peoples_choices(data, once, note):
    """Their true chances are unknown, so most of the error is unavoidable, and no ratio is taken."""
    path = data / "streams" / "rock_paper_scissors.csv"
    rows = np.loadtxt(path, str, delimiter=",", skiprows=1).reshape(36, 300, 4)
    assert (rows[..., 1].astype(int) == np.arange(1, 301)).all()
    chosen = rows[..., 2, None] == np.array(["r", "p", "s"])
    assert (chosen.sum(axis=-1) == 1).all()

    def excess(memory):
        """Each person's squared error, as a percentage above that of guessing a third each."""
        beliefs = afffp.track(memory, chosen.argmax(axis=-1), 3).beliefs[:, :-1]
        return 100 * (np.square(beliefs - chosen).sum(axis=-1).mean(axis=1) / (2 / 3) - 1)

    found = once(lambda: {name: excess(memory) for name, memory in memories.MEMORIES.items()})
    best = min(memories.FIXED, key=lambda name: found[name].mean())
    for name in (best, "Empirical()", "Geometric(0.1)", *memories.ADAPTING):
        for column, value in zip(("Mean", "From", "To"), mean_of(found[name]), strict=True):
            note("people", f"`{name}`", round(value, 1), "%", column=column, tracked=False)
