"""Whether adapting a memory pays: across problems, with inertia, and on people's choices."""

import numpy as np

import afffp
from afffp.intervals import mean_of
from afffp.reproduce import memories
from afffp.reproduce.memories import estimate
from afffp.reproduce.verdicts import RunOptions


def measured(once, full, inertia):
    options = RunOptions(0, 1.0 if full else 0.01, lambda share: None)
    found = once(lambda: memories.measure(options, inertia))
    for problem, losses in found.losses.items():
        assert losses[0].min() < 100, f"no memory beats blind guessing on {problem}"
    return found


def note_summary(note, table, work, figures):
    columns = {f"`{name}`": name for name in memories.ADAPTING}
    for column, memory in (columns | {"One fixed memory": memories.best_fixed(figures)}).items():
        note(table, work, estimate(figures, memory).value, "×", column=column)


def test_across_problems(once, note, full, save_chart):
    found = measured(once, full, 0.0)
    for problem, losses in found.losses.items():
        work, best = memories.title(problem), estimate(losses, memories.best_fixed(losses))
        note("memories", work, round(max(best.value, 0), 1), column="Best loss", tracked=False)
        for memory in ("SelfTuning()", "Adaptive()"):
            ratio = estimate(found.ratios[problem], memory).value
            note("memories", work, ratio, "×", column=f"`{memory}`")
    for work, figures in found.summary().items():
        note_summary(note, "memories-summary", work, figures)
    save_chart(memories.draw(found), "memories.png")


def test_with_inertia(once, note, full):
    summary = measured(once, full, 0.5).summary()
    for work in ("geometric mean", "worst"):
        note_summary(note, "memories-summary", f"{work}, inertia 0.5", summary[work])


def test_peoples_choices(data, once, note):
    """Most of this error is noise that cannot be taken out, so a ratio would say little."""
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
    for name in ("SelfTuning()", "Adaptive()", best):
        mean, _, high = mean_of(found[name])
        for work, value in (("Mean", mean), ("95% margin", high - mean)):
            note("people", work, round(value, 1), "%", column=f"`{name}`", tracked=False)
