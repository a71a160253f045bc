# What `solve_exact` asks of the best prices. Needs `PricingPass` and the knapsacks.

@cython.final
cdef class Subproblems:
    """A plan costs the bound, plus at least what each task's bundle costs beyond its cheapest.

    So a pair or a bundle whose reduced cost is above the gap is in no better plan.
    """

    cdef PricingPass done
    cdef readonly double lower_bound  # that these prices give, which may be negative

    def __init__(self, PricingPass done):
        self.done, done.objective.penalty = done, done.penalty
        self.lower_bound, done.knapsack.exact = done.lower_bound(), True

    def reduced_costs(self, Py_ssize_t j):
        """In a disaster: the least that sending each ambulance to j adds to the bound."""
        cdef DisasterKnapsack knapsack = self.done.knapsack
        cdef Py_ssize_t players = knapsack.objective.players
        self.check(j, knapsack.objective.n_actions)
        added = np.empty(players)
        knapsack.reduced_costs(j, self.done.prices, <double*>contents(added, players, True))
        return added

    def bundles(self, Py_ssize_t j, double reach, examples, copies, Py_ssize_t most):
        """A target's bundles of vehicles whose reduced cost is within `reach`, as (loss, types).

        Each type is given by one of its players, and their number. None if there are too many.
        """
        cdef VehicleKnapsack knapsack = self.done.knapsack
        cdef Py_ssize_t k, i, count = 0
        self.check(j, knapsack.objective.tasks)
        for k, i in enumerate(examples):
            self.check(i, knapsack.objective.players)
            self.check(count, knapsack.objective.players)
            knapsack.offers[count] = Offer(
                self.done.prices[i], knapsack.objective.strength(i, j),
                knapsack.objective.miss(i, j), 0, k,
            )
            count += knapsack.offers[count].strength > 0
        return knapsack.list_bundles(j, count, copies, self.done.bounds[j] + reach, most)

    cdef int check(self, Py_ssize_t index, Py_ssize_t count) except -1:
        if not 0 <= index < count:
            raise IndexError(f"{index} is not in range({count})")
        return 0
