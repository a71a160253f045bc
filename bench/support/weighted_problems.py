"""Generated problems of the kinds that toulbar2's benchmark files stand for. Each takes a seed."""

import itertools

import numpy as np

import afffp


def frequencies(seed, links=100, weights=(1, 100, 10**4, 10**6)):
    """Radio links as in the CELAR problems: each has two ends, whose frequencies are tied.

    Ends at nearby sites must be some way apart in frequency, or pay one of `weights`.
    """
    rng = np.random.default_rng(seed)
    band = 14 * np.arange(11)
    values = np.concatenate([start + band for start in (16, 254, 414, 652)])
    apart = np.abs(values[:, None] - values)
    duplex = np.where(apart == 238, 0, np.inf)
    constraints = [((2 * link, 2 * link + 1), duplex) for link in range(links)]
    sites = rng.random((links // 4, 2))
    distances = np.linalg.norm(sites[:, None] - sites, axis=2)
    first = rng.integers(len(sites), size=links)
    second = distances.argsort(axis=1)[first, rng.integers(1, 4, links)]
    site = np.c_[first, second].ravel()
    for i, j in itertools.combinations(range(2 * links), 2):
        if i // 2 != j // 2 and site[i] == site[j]:
            least = rng.choice([42, 56, 84, 112, 168])
        elif i // 2 != j // 2 and distances[site[i], site[j]] < 0.8 / np.sqrt(len(sites)):
            least = rng.choice([0, 0, 0, 7, 14, 28])
        else:
            continue
        if least:
            constraints.append(((i, j), rng.choice(weights) * (apart <= least)))
    return afffp.ConstraintGame([len(values)] * (2 * links), constraints)


def warehouses(seed, sites=100, stores=100, plane=False):
    """Uncapacitated warehouse location. A store may be served only from a site that is open.

    Costs are distances in a plane, or else independent, with sites that are cheap to serve from
    dear to open. The second kind has many plans near its optimum, and is the harder.
    """
    rng = np.random.default_rng(seed)
    if plane:
        offsets = rng.random((stores, 1, 2)) - rng.random((sites, 2))
        serving = np.rint(1000 * np.linalg.norm(offsets, axis=2))
        opening = rng.integers(500, 1000, sites)
    else:
        serving = rng.integers(1, 6, (stores, 1)) * rng.integers(200, 1000, (stores, sites))
        totals = serving.sum(axis=0)
        opening = np.rint(30_000 - 25_000 * (totals - totals.min()) / np.ptp(totals))
    constraints = [((site,), [0, cost]) for site, cost in enumerate(opening)]
    constraints += [((sites + store,), costs) for store, costs in enumerate(serving)]
    for site in range(sites):
        closed = np.zeros((2, sites))
        closed[0, site] = np.inf
        constraints += [((site, sites + store), closed) for store in range(stores)]
    return afffp.ConstraintGame([2] * sites + [sites] * stores, constraints)


def pedigree(seed, people=40, loci=8, alleles=3):
    """Genetic linkage: the likeliest inheritance, given half the people's unordered genotypes.

    Each person has two alleles at each locus. Each that is inherited has a switch for the parent's
    allele that it copies, and switches at neighbouring loci seldom differ.
    """
    rng = np.random.default_rng(seed)
    sizes, constraints = [], []

    def cost(chance):
        return np.rint(-1e4 * np.log(chance))

    def variables(size):
        sizes.extend([size] * loci)
        return range(len(sizes) - loci, len(sizes))

    switch, first, second, own = np.indices((2, alleles, alleles, alleles))
    copies = np.where(own == np.where(switch, second, first), 0, np.inf)
    common, crossing = rng.dirichlet([3] * alleles, loci), rng.uniform(0.05, 0.2, loci)
    founders, strands, truth = people // 4, [], []
    for person in range(people):
        strands.append([variables(alleles), variables(alleles)])
        truth.append(np.array([rng.choice(alleles, 2, p=chances) for chances in common]).T)
        recent = np.arange(max(0, person - founders), person)
        for side, parent in enumerate(rng.permutation(recent)[: 2 * (person >= founders)]):
            switches, crossed = variables(2), np.cumsum(rng.random(loci) < crossing) % 2
            truth[person][side] = truth[parent][crossed ^ rng.integers(2), range(loci)]
            scopes = zip(switches, *strands[parent], strands[person][side], strict=True)
            constraints += [(scope, copies) for scope in scopes]
            for pair, chance in zip(itertools.pairwise(switches), crossing[1:], strict=True):
                constraints.append((pair, cost(np.where(np.eye(2), 1 - chance, chance))))
        typed = rng.random() < 0.5
        for locus, pair in enumerate(zip(*strands[person], strict=True)):
            if person < founders:
                constraints += [((allele,), cost(common[locus])) for allele in pair]
            if typed:
                seen, (a, b) = np.full((alleles, alleles), np.inf), truth[person][:, locus]
                seen[a, b] = seen[b, a] = 0
                constraints.append((pair, seen))
    return afffp.ConstraintGame(sizes, constraints)


def wcsp_text(game):
    """A game of whole costs as toulbar2 reads it."""
    top = 1 + sum(int(table.max(where=table < np.inf, initial=0)) for _, table in game.constraints)
    lines = [["problem", game.n_players, max(game.n_actions), len(game.constraints), top]]
    lines.append(game.n_actions)
    for scope, table in game.constraints:
        costs = np.minimum(table, top).astype(np.int64)
        values, counts = np.unique(costs, return_counts=True)
        listed = costs != values[counts.argmax()]
        lines.append([len(scope), *scope, values[counts.argmax()], listed.sum()])
        lines.append(np.c_[np.argwhere(listed), costs[listed]].ravel().tolist())
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)
