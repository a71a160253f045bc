# The Lagrangian subproblem: one task's cheapest bundle of priced players. Needs `Objective`.

cdef enum:
    DEEPEST_BOUNDED = 8  # open branches below this share one bound; a crowd has thousands

cdef struct Branch:  # a bundle on the way down the search tree
    Py_ssize_t next_offer
    double left
    double paid


cdef struct Screen:  # passes the players that cost at most `rate` times their strength plus `limit`
    double rate
    double limit


@cython.internal
cdef class Knapsack(Owner):
    """The caller fills `offers`, and `cheapest` answers in `bundle`."""

    cdef Objective objective
    cdef Offer* offers
    cdef Offer* bundle
    cdef Py_ssize_t bundle_size
    cdef double bundle_cost
    cdef Offer* useful
    cdef Branch* branches
    cdef bint exact  # a bound rests on the answer, or offers will be ranked by it
    cdef double branching_work, exact_branching_work  # for one bundle, beyond the greedy one
    cdef bint exhausted  # whether the last branching came to its end
    cdef list listed  # if not None, `branch_and_bound` puts here every bundle up to `listed_cost`
    cdef double listed_cost
    cdef Py_ssize_t most_listed

    def __init__(self, Objective objective):
        self.objective, self.branching_work = objective, objective.settings.branching_work
        self.exact_branching_work = objective.settings.branching_work_for_bound
        self.offers = <Offer*>self.zeros(objective.players, sizeof(Offer))
        self.bundle = <Offer*>self.zeros(objective.players, sizeof(Offer))
        self.useful = <Offer*>self.zeros(objective.players, sizeof(Offer))
        self.branches = <Branch*>self.zeros(objective.players + 1, sizeof(Branch))

    cdef double cheapest(self, Py_ssize_t j, Py_ssize_t count) noexcept nogil:
        """Put the cheapest bundle found among `offers` in `bundle`. If `exact`, bound it below."""

    cdef double after(self, double left, const Offer* offer) noexcept nogil:
        """What is left once one more player has joined."""

    cdef double relaxed(self, Py_ssize_t first, Py_ssize_t count, double left) noexcept nogil:
        """The least cost of going on with `useful[first:count]`, if players could be divided."""

    cdef Screen screen_for(self, Py_ssize_t j, Py_ssize_t count, double reach) noexcept nogil:
        """A screen for the players that are within `reach` of competing with `offers`."""

    cdef void screen(
        self, Py_ssize_t first, Py_ssize_t width, const double* prices, const Screen* screens,
        int* passed, Py_ssize_t* counts,
    ) noexcept nogil:
        """For each of `width` tasks from `first`, fill a row of `passed` with players."""

    cdef Screen safe_screen(self, Py_ssize_t j, Py_ssize_t count, double rate) noexcept nogil:
        """After `cheapest`: a screen of at most this rate that holds back no cheaper bundle."""
        return Screen(0, self.bundle_cost)

    cdef void gather(
        self, Py_ssize_t j, const double* prices, const int* players, Py_ssize_t count
    ) noexcept nogil:
        """Fill `offers` with these players, each as its own index."""

    cdef void rank_offers(self, Py_ssize_t j, Py_ssize_t count) noexcept nogil:
        """After `cheapest`: rank each offer by about what it would add to the bundle's cost."""

    cdef void branch_further(self) noexcept:
        """Branching that is cut short flatters prices, just as a missing pair does."""
        self.branching_work = min(4 * self.branching_work, self.exact_branching_work)

    cdef void sort_by_rate(self, Py_ssize_t count, Py_ssize_t kept) noexcept nogil:
        """Keep so many of `useful`, in order of cost for each unit of strength."""
        cdef Py_ssize_t k
        for k in range(count):
            self.useful[k].rank = self.useful[k].cost / self.useful[k].strength
        sort_lowest(self.useful, count, kept)
        self.objective.work += 5 * count + (20 if kept < 100 else 70) * kept

    cdef double branch_and_bound(self, Py_ssize_t j, Py_ssize_t count) noexcept nogil:
        """`cheapest`, depth first among `useful`, sorted. The first bundle reached is greedy."""
        cdef Offer* useful = self.useful
        cdef Branch* branch = self.branches
        cdef Py_ssize_t k, depth = 0, saved = 0, best_depth = 0
        cdef double until = INFINITY, penalty = self.objective.penalty
        cdef bint greedy = True, listing = self.listed is not None
        cdef double left, paid
        cdef double allowed = self.exact_branching_work if self.exact else self.branching_work
        cdef double best = self.listed_cost if listing else penalty * self.objective.amounts[j]
        branch[0] = Branch(0, self.objective.amounts[j], 0)
        while depth >= 0 and self.objective.work < until:
            k, left, paid = branch[depth].next_offer, branch[depth].left, branch[depth].paid
            # The copies of an offer that has been tried here lead to the same bundles.
            if k > (branch[depth - 1].next_offer if depth else 0):
                while k < count and alike(useful + k - 1, useful + k, listing):
                    k += 1
            while k < count and not (
                paid + useful[k].cost < best
                and (0 if listing else useful[k].cost)
                < penalty * (left if listing else left - self.after(left, useful + k))
            ):
                k += 1
            self.objective.work += 20 + 3 * (k - branch[depth].next_offer)
            if k == count or not (greedy or paid + self.relaxed(k, count, left) < best):
                # Only now is the path copied, so that a long descent takes linear time.
                while saved < best_depth:
                    self.bundle[saved] = useful[branch[saved].next_offer - 1]
                    saved += 1
                if greedy:
                    greedy, until = False, self.objective.work + allowed
                depth -= 1
                saved, best_depth = min(saved, max(depth, 0)), 0
                continue
            branch[depth].next_offer = k + 1
            depth += 1
            branch[depth] = Branch(k + 1, self.after(left, useful + k), paid + useful[k].cost)
            if not branch[depth].paid + penalty * branch[depth].left < best:
                continue
            if not listing:
                best = branch[depth].paid + penalty * branch[depth].left
                best_depth = self.bundle_size = depth
            elif not self.list_path(depth):
                break
        for k in range(saved, best_depth):
            self.bundle[k] = useful[branch[k].next_offer - 1]
        self.bundle_cost, self.exhausted = best, depth < 0
        return min(best, self.unexplored(depth, count)) if self.exact else best

    cdef double unexplored(self, Py_ssize_t depth, Py_ssize_t count) noexcept nogil:
        """The least that the branches left open, down to this depth, might cost."""
        cdef Py_ssize_t k, first
        cdef double least = INFINITY
        cdef const Branch* branch = self.branches
        for k in range(min(depth, DEEPEST_BOUNDED) + 1):
            first = branch[k].next_offer - (k == DEEPEST_BOUNDED < depth)
            least = min(least, branch[k].paid + self.relaxed(first, count, branch[k].left))
        return least

    cdef bint list_path(self, Py_ssize_t depth) noexcept with gil:
        """Returns whether there is room for more."""
        cdef Py_ssize_t k
        path = tuple([self.useful[self.branches[k].next_offer - 1].index for k in range(depth)])
        self.listed.append((self.branches[depth].left, path))
        self.objective.work += 100 * depth
        return len(self.listed) <= self.most_listed


cdef inline bint alike(const Offer* a, const Offer* b, bint by_index) noexcept nogil:
    return a.index == b.index if by_index else a.cost == b.cost and a.strength == b.strength
