"""Continual play on problems that change. No constant was chosen on these seeds."""

import itertools

import max_sum
import numpy as np
import pytest
from recount import check_play, recounted
from switching import SEED, beside, moves_of
from timing import in_fresh_python, in_turns
from town_kinds import by_milp

import afffp
from afffp.games import redrawn
from afffp.plots import style
from afffp.reproduce import changing_graphs
from afffp.reproduce.changing import DSA, TASK_PACES, Tasks
from afffp.reproduce.changing_graphs import FAMILIES, PACES, ROUNDS, WARM_UP, instance
from afffp.simulation import Simulation

RULE = afffp.ContinualPlay()
MEMORIES = {
    "`Empirical`": afffp.Empirical(),
    **{f"`Geometric({z})`": afffp.Geometric(z) for z in (0.02, 0.1, 0.4)},
    "`Adaptive()`": afffp.Adaptive(),
    "The default": RULE.memory,
    "`SelfTuning`": afffp.SelfTuning(),
}


def sizes(full):
    return {"players": 100, "rounds": ROUNDS} if full else {"players": 64, "rounds": WARM_UP + 5}


def played(game, rule, rounds):
    """Each round's actions and cost."""
    result = afffp.play(game, rule, rounds=rounds, rng=SEED, record=True)
    return result.history.actions[0], -result.utility[0]


def best_setting(games, contenders, rounds):
    """The mean cost by round, and the moves, of the contender that does best."""
    found = []
    for contender in contenders:
        runs = [contender(game, rounds) for game in games]
        for game, (actions, costs) in zip(games, runs, strict=True):
            assert -costs[-1] == recounted(game.at(rounds - 1), actions[-1])
        moves = np.mean([moves_of(actions[WARM_UP:]) for actions, _ in runs])
        found.append((np.mean([costs for _, costs in runs], axis=0), moves))
    return min(found, key=lambda pair: pair[0][WARM_UP:].mean())


def chart(cells, peer_bytes):
    picture = style.figure(10, 3.8)
    for ax, family in zip(picture.subplots(1, 3), FAMILIES, strict=True):
        for k, size in enumerate((2, 1, peer_bytes[family])):
            ratios = [cells[family, pace][k] / cells[family, pace][1] for pace in PACES]
            for marker, ratio in zip("os^D", ratios, strict=True):
                ax.semilogx(size, ratio, marker, color=style.COLOURS[k], fillstyle="none")
            name = ("continual play", "DSA", "max-sum")[k]
            ax.annotate(name, (size, max(ratios)), (0, 8), textcoords="offset points", ha="center")
        ax.set(title=family, xlabel="bytes a round to each neighbour", xlim=(0.6, 200))
        ax.set_xticks([1, 2, 10, 100], ["1", "2", "10", "100"])
        ax.margins(y=0.15)
        style.tidy(ax)
    picture.supylabel("cost over DSA's", fontsize="medium")
    style.legend(picture, ax.lines[:4], list(PACES), loc="outside lower center", ncols=4)
    return picture


def test_graphs_beside_dsa_and_max_sum(once, note, full, save_chart):
    size, settings = sizes(full), max_sum.SETTINGS[:: 1 if full else 5]
    contenders = [
        [lambda game, rounds: played(game, RULE, rounds)],
        [lambda game, rounds, rule=rule: played(game, rule, rounds) for rule in DSA.values()],
        [lambda game, rounds, s=s: max_sum.play(game, rounds, *s, noise=0.1) for s in settings],
    ]

    def cell(family, pace):
        games = [instance(family, pace, [SEED, k], **size) for k in range(4 if full else 1)]
        return [best_setting(games, each, size["rounds"]) for each in contenders]

    found = once(lambda: {key: cell(*key) for key in itertools.product(FAMILIES, PACES)})
    cells = {key: [costs[WARM_UP:].mean() for costs, _ in row] for key, row in found.items()}
    for (family, pace), (ours, *peers) in cells.items():
        moves = beside(found[family, pace][0][1], found[family, pace][1 + np.argmin(peers)][1])
        work = family.capitalize()
        note("changing-graphs", work, ours / min(peers), moves, column=pace, most=1.03)
    ours, dsa, peer = np.log(list(cells.values())).T
    for name, other in (("the better", np.minimum(dsa, peer)), ("DSA", dsa), ("max-sum", peer)):
        most = 0.985 if name == "the better" else None
        note("changing-summary", f"Cost over {name}", np.exp((ours - other).mean()), most=most)
    peer_bytes = {f: max_sum.bytes_per_neighbour(instance(f, "still", 0, 14, 1)) for f in FAMILIES}
    save_chart(chart(cells, peer_bytes), "changing-bytes.png")


LIMITS = {"utility": (99.5, 98.5, 95), "travel": (2, 5, 13.2), "unseated": (0.05, 0.5, 2)}


@pytest.mark.parametrize("kind", ["vehicles", "towns"])
def test_tasks(kind, once, note, full):
    rules = {
        "Continual play": [RULE],
        "DSA": DSA.values(),
    }

    def measure(pace):
        count = (30 if pace == "still" else 10) if full else 1
        worlds = [Tasks(kind, pace, [SEED, k], 25, sizes(full)["rounds"]) for k in range(count)]
        first, found = worlds[0], {}
        check_play(first.game, afffp.play(first.game, RULE, rounds=first.rounds, rng=SEED))
        if kind == "towns":
            last = first.games[-1]
            assert first.optima[-1] == pytest.approx(last.travel(by_milp(last)[0]))
        for name, settings in rules.items():
            tried = [[world.figures(rule, SEED) for world in worlds] for rule in settings]
            means = [{key: np.mean([one[key] for one in row]) for key in row[0]} for row in tried]
            # Where there are people, they come first.
            found[name] = min(means, key=lambda m: m.get("unseated", -m.get("utility", 0)))
        return found

    for k, (pace, found) in enumerate(once(lambda: {p: measure(p) for p in TASK_PACES}).items()):
        for name, figures in found.items():
            moves = figures.pop("moves")
            for figure, value in figures.items():
                unit = "%" if figure == "unseated" else "%" + beside(moves)
                value -= 100 * (figure == "travel")
                assert figure != "utility" or value <= 100 + 1e-6
                limit = LIMITS[figure][k] if name == "Continual play" else None
                bound = {"least" if figure == "utility" else "most": limit}
                work = f"{kind.capitalize()}, {figure}: {name}"
                note("changing-tasks", work, value, unit, column=pace, tracked=False, **bound)


def districts(family, seed, players, rounds):
    """The tables of the first half of the players are redrawn often, and the others never."""
    generator = np.random.default_rng(seed)
    actions, edges, table = FAMILIES[family](players // 2, generator)
    both = np.concatenate((edges, edges + players // 2)).tolist()
    chances = np.repeat([0.02, 0], len(edges))
    return redrawn.graph([actions] * players, both, table, change=chances, rounds=rounds, rng=seed)


def test_what_the_memory_is_worth(once, note, full):
    size = sizes(full) | ({} if full else {"players": 28})
    seeds = [[SEED, k] for k in range(4 if full else 1)]

    def costs(pace):
        """A row for each memory, and a column for each family."""
        found = np.zeros((len(MEMORIES), len(FAMILIES)))
        for (k, family), seed in itertools.product(enumerate(FAMILIES), seeds):
            game = (
                instance(family, pace, seed, **size)
                if pace in PACES
                else districts(family, seed, **size)
            )
            for row, memory in zip(found, MEMORIES.values(), strict=True):
                result = afffp.play(
                    game, afffp.ContinualPlay(memory), rounds=size["rounds"], rng=SEED
                )
                row[k] -= check_play(game, result).utility[0, WARM_UP:].mean()
        return found

    default = list(MEMORIES.values()).index(RULE.memory)
    for pace, found in once(lambda: {p: costs(p) for p in [*PACES, "calm and stormy"]}).items():
        assert (found > 0).all() or not full
        # A small colouring may cost nothing.
        ratios = np.exp(np.log((found + 1) / (found[default] + 1)).mean(axis=1))
        for name, ratio in zip(MEMORIES, ratios, strict=True):
            if MEMORIES[name] != RULE.memory:
                note("changing-memory", name, ratio, column=pace)


def large(family, players, rounds):
    """A graph whose tables come from a stock of 1,000, and 100 edits in each round."""
    generator = np.random.default_rng(SEED)
    actions, edges, table = FAMILIES[family](players, generator)
    stock = [table() for _ in range(1000)]
    drawn = zip(edges.tolist(), generator.integers(1000, size=len(edges)).tolist(), strict=True)
    game = afffp.ConstraintGame([actions] * players, [(edge, stock[k]) for edge, k in drawn])
    chosen = generator.integers(len(edges), size=(rounds, 100)).tolist()
    edits = ({"constraints": {c: stock[c % 999] for c in row}} for row in chosen)
    return game, enumerate(edits, 1)


@pytest.mark.parametrize("family", ["channels", "small-world"])
def test_a_change_costs_what_it_touches(family, benchmark, note, full):
    players, warm_up, lap, turns = (100_000, 40, 5, 10) if full else (300, 2, 1, 1)
    rounds = warm_up + lap * (turns + 2)
    game, changes = large(family, players, rounds)
    changing = afffp.ChangingGame(game, changes)
    plain = afffp.FictitiousPlay(afffp.Geometric(0.8))
    runs = [
        Simulation(*pair, rounds, 1, 0) for pair in ((changing, RULE), (game, RULE), (game, plain))
    ]

    def laps(run):
        simulator = run.simulator(0, 1)
        for _ in range(warm_up):
            simulator.step_expect(0, players, 0)
            simulator.step_choose(0, players, 0)
            simulator.step_observe(0, players)
            simulator.step_conclude()

        def call():
            for _ in range(lap):
                simulator.play(0)

        return call, lap

    edited, still, other = in_turns(benchmark, [laps(run) for run in runs], turns)
    last = runs[0].played - 1
    assert runs[0].arrays.utility[0, last] == recounted(
        changing.at(last), runs[0].arrays.actions[0]
    )
    column = {"column": family.capitalize()}
    note("changing-speed", "A still round", 1e3 * still, " ms", tracked=False, **column)
    note("changing-speed", "With 100 edits, over that", edited / still, "×", most=1.3, **column)
    work = "A still round, over `FictitiousPlay(Geometric(0.8))`'s"
    note("changing-speed", work, still / other, "×", most=3, **column)


PEAK = """
import resource
import afffp, reference, test_changing
game, changes = test_changing.large("channels", {players}, {rounds})
def resident():
    return int(open("/proc/self/statm").read().split()[1]) * resource.getpagesize()
before = resident()
changing = afffp.ChangingGame(game, changes)
run = test_changing.Simulation(changing, afffp.ContinualPlay(), {rounds}, 1, 0)
run.simulator(0, 1).play(0)
print(resident() - before)
last = run.played - 1
print(run.arrays.utility[0, last] - reference.utility(changing.at(last), run.arrays.actions[0]))
"""


def test_memory_grows_by_the_edits(once, note, full):
    players, lengths = (100_000, (200, 2200)) if full else (300, (1, 3))
    codes = [PEAK.format(players=players, rounds=n) for n in lengths]
    (short, long), errors = np.transpose(once(lambda: list(map(in_fresh_python, codes))))
    assert not errors.any()
    growth = (long - short) / (100 * (lengths[1] - lengths[0]))
    work = "Memory for each further edit of a 72-byte table"
    note("changing-speed", work, growth, " bytes", column="Channels", tracked=False)


def on_devices(game, ticks, generator):
    """The cost at each tick, and the longest message. Each member has its own moment and rate."""
    members = [
        afffp.LearningMember(game.at(0), k, RULE, key=b"a secret", relay=False, rng=SEED)
        for k in range(game.n_players)
    ]
    near = [[] for _ in members]
    for (one, other), _ in game.game.constraints:
        near[one].append(members[other])
        near[other].append(members[one])
    due, periods = generator.random(len(members)), generator.uniform(0.9, 1.1, len(members))
    costs, longest = [], 0
    for tick in range(ticks):
        now = game.at(tick)
        while due[k := due.argmin()] < tick + 1:
            members[k].game = now
            message = members[k].tick(float(due[k]))
            longest, due[k] = max(longest, len(message)), due[k] + periods[k]
            for listener in itertools.compress(near[k], generator.random(len(near[k])) >= 0.3):
                assert listener.receive(message, tick)
        costs.append(-now.utility([member.action for member in members]))
    return np.array(costs), longest


def test_learning_members(once, note, full):
    players, ticks, start = (1000, 250, 125) if full else (30, 20, 10)
    game = changing_graphs.instance("channels", "fast", SEED, players, ticks)
    costs, longest = once(lambda: on_devices(game, ticks, np.random.default_rng(SEED)))
    at_random = sum(table.mean() for _, table in game.at(ticks - 1).constraints)
    assert costs[-1] < at_random
    ratio = costs[start:].mean() / played(game, RULE, ticks)[1][start:].mean()
    note("changing-members", "Cost over `play`'s", ratio, most=1.05)
    note("changing-members", "The longest message", longest, " bytes", most=80)
