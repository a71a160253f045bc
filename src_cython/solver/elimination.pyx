"""Exact moves of many players at once on a constraint graph, by bucket elimination."""

cimport cython
from libc.math cimport INFINITY, ceil, log2, pow
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memset

from afffp.compiled.graph_search cimport (
    CostGraph, LocalSearch, Meter, Score, below, minus_ones, no_worse,
)
from afffp.compiled.storage cimport Owner, contents
from draws cimport uniform


cdef extern from *:
    int lowest_bit "__builtin_ctzll"(unsigned long long) noexcept nogil
    int count_bits "__builtin_popcountll"(unsigned long long) noexcept nogil


cdef enum:
    MOST_WIDTH = 30  # members have two choices or more, so no table that fits joins this many
    PER_BIT = 1024  # logarithms are kept as whole numbers, rounded up
    SMALL_BUCKET = 7 * PER_BIT  # among buckets this small, the order hardly matters
    SLACK = 3 * PER_BIT  # how much larger than the smallest a bucket may be, if it links fewer
    FIXED = 1 << 30  # the rank of a member that keeps its action


ctypedef int64_t Scope[MOST_WIDTH]


@cython.final
cdef class EliminationOrder(Owner):
    """Chooses greedily which members of a block to eliminate, and in what order.

    The member with the smallest bucket goes next, and its neighbours become linked. For a proof,
    the member that adds the fewest links among the smaller buckets goes next (the min-fill rule).

    When even the smallest bucket is too large, a member with many neighbours keeps its action
    instead, so these fixed members form a cutset. Noise in that choice varies the cutset.

    Parameters
    ----------
    most : int
        The most members that a block can have.
    """

    cdef Py_ssize_t count, words, eliminated
    cdef uint64_t* linked  # a row of bits for each member
    cdef int64_t* log_size
    cdef int64_t* log_bucket
    cdef int64_t* waiting
    cdef double* noise
    cdef int64_t* order
    cdef int64_t* rank
    cdef int64_t* width
    cdef Scope* scope  # each member's neighbours at its elimination

    def __init__(self, Py_ssize_t most):
        self.linked = <uint64_t*>self.allocate(most * (most // 64 + 1), sizeof(uint64_t))
        self.log_size, self.log_bucket = self.integers(most), self.integers(most)
        self.waiting, self.order = self.integers(most), self.integers(most)
        self.rank, self.width = self.integers(most), self.integers(most)
        self.noise, self.scope = self.floats(most), <Scope*>self.zeros(most, sizeof(Scope))

    cdef void clear(self, const int64_t* sizes, Py_ssize_t count, uint64_t* draws) noexcept nogil:
        cdef Py_ssize_t m
        self.count, self.words, self.eliminated = count, count // 64 + 1, 0
        memset(self.linked, 0, count * self.words * sizeof(uint64_t))
        for m in range(count):
            self.log_size[m] = self.log_bucket[m] = <int64_t>ceil(PER_BIT * log2(sizes[m]))
            self.waiting[m], self.noise[m], self.rank[m] = m, 0.5 + uniform(draws), FIXED

    cdef inline void link(self, Py_ssize_t m, Py_ssize_t other) noexcept nogil:
        """Add `other` to the neighbours of `m`, but not the reverse."""
        cdef uint64_t* word = &self.linked[m * self.words + other // 64]
        if m != other and not word[0] >> (other % 64) & 1:
            word[0] |= 1ULL << (other % 64)
            self.log_bucket[m] += self.log_size[other]

    cdef int find(
        self, int64_t largest_bucket, int64_t room, bint may_fix, Meter meter
    ) except -1 nogil:
        """Find an order with at most `room` cells in all. Return whether it has every member."""
        cdef Py_ssize_t m, smallest, busiest, k = 0, left = self.count
        cdef int64_t last = 0, most = <int64_t>(PER_BIT * log2(largest_bucket))
        cdef double cells, load, most_load
        while left:
            smallest = busiest = left - 1
            most_load = -1
            for k in reversed(range(left)):
                m = self.waiting[k]
                if self.log_bucket[m] < self.log_bucket[self.waiting[smallest]]:
                    smallest = k
                if self.log_bucket[m] <= last:
                    break
                load = self.noise[m] * (self.log_bucket[m] - self.log_size[m])
                if load > most_load:
                    busiest, most_load = k, load
            meter.spend(20 + 2 * (left - k) + self.words)
            if not may_fix and SMALL_BUCKET < self.log_bucket[self.waiting[smallest]] <= most:
                smallest = self.least_fill(
                    left, min(self.log_bucket[self.waiting[smallest]] + SLACK, most), meter
                )
            m, left = self.waiting[smallest], left - 1
            cells = pow(2, min(self.log_bucket[m], most) / <double>PER_BIT)
            if self.log_bucket[m] <= most and cells < room:
                last, room = min(self.log_bucket[m], SMALL_BUCKET), room - <int64_t>cells - 1
                self.waiting[smallest] = self.waiting[left]
                meter.spend(self.remove(m, True))
            elif may_fix:
                m, self.waiting[busiest] = self.waiting[busiest], self.waiting[left]
                meter.spend(self.remove(m, False))
            else:
                return False
        return self.eliminated == self.count

    cdef Py_ssize_t least_fill(self, Py_ssize_t left, int64_t most, Meter meter) except -1 nogil:
        """The place in `waiting` of the member that would add fewest links, of those that fit."""
        cdef Py_ssize_t k, w, j, other, best = 0
        cdef double fill, least = INFINITY
        cdef const uint64_t* row
        cdef uint64_t word
        for k in range(left):
            if self.log_bucket[self.waiting[k]] > most:
                continue
            row, fill = &self.linked[self.waiting[k] * self.words], self.noise[self.waiting[k]]
            for w in range(self.words):
                word = row[w]
                while word:
                    other, word = 64 * w + lowest_bit(word), word & (word - 1)
                    for j in range(self.words):
                        if row[j]:
                            fill += count_bits(row[j] & ~self.linked[other * self.words + j])
                    fill -= 1
                    meter.spend(10 + 2 * self.words)
            if fill < least:
                best, least = k, fill
        return best

    cdef Py_ssize_t remove(self, Py_ssize_t m, bint eliminate) noexcept nogil:
        """Eliminate a member, or else fix it. Return the work done."""
        cdef Py_ssize_t w, other, j, k, width = 0
        cdef uint64_t word
        for w in range(self.words):
            word = self.linked[m * self.words + w]
            while word:
                other, word = 64 * w + lowest_bit(word), word & (word - 1)
                self.linked[other * self.words + m // 64] &= ~(1ULL << (m % 64))
                self.log_bucket[other] -= self.log_size[m]
                if eliminate:
                    self.scope[m][width] = other
                width += 1
        if not eliminate:
            return 4 * width
        self.width[m], self.rank[m], self.order[self.eliminated] = width, self.eliminated, m
        self.eliminated += 1
        for j in range(width):
            for k in range(width):
                self.link(self.scope[m][j], self.scope[m][k])
        return 4 * width * (width + 1)


@cython.final
cdef class BlockMoves(Owner):
    """Bucket elimination (Dechter, 1999) on a block of players, while the rest keep their actions.

    A pass goes over the graph in connected blocks. A member of a block chooses among all its
    actions or, when two joint actions are recombined, between its action in each.

    Parameters
    ----------
    search : LocalSearch
        Its joint action is changed in place.
    ban_cost : float
        The cost of a broken hard constraint. It must exceed any total of the other costs.
    limits : BlockLimits
        The most members of a block, cells of a bucket, and cells of all messages.
    """

    cdef LocalSearch search
    cdef CostGraph graph
    cdef Meter meter
    cdef EliminationOrder ordering
    cdef double ban_cost
    cdef Py_ssize_t most_members, most_bucket, most_cells

    cdef const int64_t* partner  # the other joint action, during `recombine`
    cdef bint recombining
    cdef int64_t* pass_of  # the last pass in which each player joined a block
    cdef int64_t* block_of  # the last block whose members each constraint joined
    cdef int64_t passes, blocks, first_seed, seeds_tried

    cdef Py_ssize_t count
    cdef int64_t* players
    cdef int64_t* member_of  # -1 outside the block
    cdef int64_t* sizes
    cdef int64_t* choices  # a player's choices lie at its offset, its own action first
    cdef double* own_costs  # for each choice: the costs that no other free member affects
    cdef double* own_bans  # and the bans
    cdef int64_t* chosen
    cdef int64_t* steps
    cdef int64_t* message_at
    cdef int64_t* first_message
    cdef int64_t* next_message

    cdef double* bucket
    cdef double* messages
    cdef int64_t* cells
    cdef int32_t* best_choices  # one for each cell of `messages`

    def __init__(self, LocalSearch search not None, double ban_cost, limits):
        cdef CostGraph graph = search.graph
        cdef Py_ssize_t most = min(graph.players, limits.members)
        cdef Py_ssize_t actions = graph.offsets[graph.players]
        self.search, self.graph, self.meter, self.ban_cost = search, graph, search.meter, ban_cost
        self.ordering = EliminationOrder(most)
        self.most_members, self.most_bucket, self.most_cells = most, limits.bucket, limits.cells
        self.pass_of, self.block_of = self.integers(graph.players), self.integers(graph.constraints)
        self.member_of, self.choices = minus_ones(self, graph.players), self.integers(actions)
        self.own_costs, self.own_bans = self.floats(actions), self.floats(actions)
        self.players, self.sizes = self.integers(most), self.integers(most)
        self.chosen, self.steps = self.integers(most), self.integers(most)
        self.first_message, self.next_message = self.integers(most), self.integers(most)
        self.message_at = self.integers(most)
        # Not cleared, so that pages which are never used cost nothing.
        self.bucket = <double*>self.allocate(self.most_bucket, sizeof(double))
        self.cells = <int64_t*>self.allocate(self.most_bucket, sizeof(int64_t))
        self.messages = <double*>self.allocate(self.most_cells, sizeof(double))
        self.best_choices = <int32_t*>self.allocate(self.most_cells, sizeof(int32_t))

    def move_block(self, Py_ssize_t members, int64_t largest_bucket):
        """Improve the pass's next block."""
        with nogil:
            if self.recombining or not self.gather(members):
                self.start_pass(False)
                self.gather(members)
            self.solve(largest_bucket, True)

    def recombine(self, partner):
        """Take from another joint action whichever of its actions lower the cost together."""
        self.partner = <int64_t*>contents(partner, self.graph.players, False)
        with nogil:
            self.start_pass(True)
            while self.gather(self.most_members):
                self.solve(self.most_bucket, True)

    def solve_whole(self):
        """Move to the optimum and return True, if a random order eliminates everyone."""
        cdef bint solved = False
        if self.graph.players == self.most_members:
            with nogil:
                self.start_pass(False)
                self.gather(self.graph.players)
                solved = self.solve(self.most_bucket, False)
        return solved

    cdef void start_pass(self, bint recombining) noexcept nogil:
        self.passes, self.recombining, self.seeds_tried = self.passes + 1, recombining, 0
        self.first_seed = below(&self.search.draws, self.graph.players)

    cdef Py_ssize_t gather(self, Py_ssize_t most) except -1 nogil:
        """Fill a block breadth first, and return its number of members."""
        cdef Py_ssize_t m, link, c, k, i
        for m in range(self.count):
            self.member_of[self.players[m]] = -1
        most, m, self.count = min(most, self.most_members), 0, 0
        while self.count < most and (m < self.count or self.seeds_tried < self.graph.players):
            if m == self.count:
                self.admit((self.first_seed + self.seeds_tried) % self.graph.players)
                self.seeds_tried += 1
                continue
            i, m = self.players[m], m + 1
            for link in range(self.graph.first_link[i], self.graph.first_link[i + 1]):
                c = self.graph.link_constraint[link]
                for k in range(self.graph.starts[c], self.graph.starts[c + 1]):
                    if self.count < most:
                        self.admit(self.graph.scopes[k])
        return self.count

    cdef inline int admit(self, Py_ssize_t i) except -1 nogil:
        """Add a player to the block, if it has a choice and is new to this pass."""
        self.meter.spend(4)
        if self.pass_of[i] == self.passes:
            return 0
        cdef Py_ssize_t a, n = self.graph.size(i), first = self.graph.offsets[i]
        cdef int64_t own = self.search.action[i]
        self.pass_of[i] = self.passes
        if n == 1 or (self.recombining and self.partner[i] == own):
            return 0
        if self.recombining:
            self.choices[first], self.choices[first + 1], n = own, self.partner[i], 2
        else:
            for a in range(n):
                self.choices[first + a] = own + a if own + a < n else own + a - n
        self.players[self.count], self.sizes[self.count], self.member_of[i] = i, n, self.count
        self.count += 1
        return self.meter.spend(50 + n)

    cdef int solve(self, int64_t largest_bucket, bint may_fix) except -1 nogil:
        """Move the block to its best joint action. Return whether no member had to be fixed."""
        cdef Py_ssize_t k
        cdef int64_t used = 0
        self.blocks += 1
        self.ordering.clear(self.sizes, self.count, &self.search.draws)
        self.link_members()
        cdef bint whole = self.ordering.find(
            min(largest_bucket, self.most_bucket), self.most_cells, may_fix, self.meter
        )
        if whole or may_fix:
            for k in range(self.ordering.eliminated):
                self.find_own_costs(self.ordering.order[k])
                self.first_message[self.ordering.order[k]] = -1
            for k in range(self.ordering.eliminated):
                used += self.eliminate(self.ordering.order[k], used)
            self.move_members()
        return whole

    cdef int link_members(self) except -1 nogil:
        cdef Py_ssize_t m, i, link, c, k, other, lowest, members
        for m in range(self.count):
            i = self.players[m]
            for link in range(self.graph.first_link[i], self.graph.first_link[i + 1]):
                c, lowest, members = self.graph.link_constraint[link], m, 0
                for k in range(self.graph.starts[c], self.graph.starts[c + 1]):
                    if self.member_of[self.graph.scopes[k]] >= 0:
                        lowest = min(lowest, self.member_of[self.graph.scopes[k]])
                        members += 1
                if lowest == m and members > 1 and self.may_cost(c, members):
                    self.block_of[c] = self.blocks
                if self.block_of[c] == self.blocks:
                    for k in range(self.graph.starts[c], self.graph.starts[c + 1]):
                        other = self.member_of[self.graph.scopes[k]]
                        if other >= 0:
                            self.ordering.link(m, other)
                self.meter.spend(15)
        return 0

    cdef bint may_cost(self, Py_ssize_t c, Py_ssize_t members) noexcept nogil:
        """Whether any choices make a table cost something. If none do, it links no members."""
        if not self.recombining or members > 4:
            return True
        cdef int64_t[16] cells
        cdef Py_ssize_t k, j, i, count = 1
        cells[0] = self.graph.cell(c, self.search.action)
        for k in range(self.graph.starts[c], self.graph.starts[c + 1]):
            i = self.graph.scopes[k]
            if self.member_of[i] >= 0:
                for j in range(count):
                    cells[count + j] = (
                        cells[j] + (self.partner[i] - self.search.action[i]) * self.graph.strides[k]
                    )
                count *= 2
        for j in range(count):
            if self.graph.costs[cells[j]] != 0:
                return True
        return False

    cdef inline Py_ssize_t earliest_other(self, Py_ssize_t link) noexcept nogil:
        """The least rank among the other members that a link's constraint joins."""
        cdef Py_ssize_t k, m, c = self.graph.link_constraint[link], rank = FIXED
        if self.block_of[c] == self.blocks:
            for k in range(self.graph.starts[c], self.graph.starts[c + 1]):
                m = self.member_of[self.graph.scopes[k]]
                if m >= 0 and k != self.graph.link_place[link]:
                    rank = min(rank, self.ordering.rank[m])
        return rank

    cdef int find_own_costs(self, Py_ssize_t m) except -1 nogil:
        """The running totals, less the tables that go into buckets."""
        cdef Py_ssize_t i = self.players[m], first = self.graph.offsets[i], link, a, kept = first
        cdef Py_ssize_t last = first + self.sizes[m]
        cdef int64_t cell, stride
        cdef double cost
        for a in range(first, last):
            self.own_costs[a] = self.search.costs[first + self.choices[a]]
            self.own_bans[a] = self.search.bans[first + self.choices[a]]
        for link in range(self.graph.first_link[i], self.graph.first_link[i + 1]):
            self.meter.spend(16)
            if self.earliest_other(link) == FIXED:
                continue
            stride = self.graph.strides[self.graph.link_place[link]]
            cell = self.graph.cell(self.graph.link_constraint[link], self.search.action)
            for a in range(first, last):
                cost = self.graph.costs[cell + (self.choices[a] - self.choices[first]) * stride]
                self.own_costs[a] -= cost if cost < INFINITY else 0
                self.own_bans[a] -= cost == INFINITY
            self.meter.spend(2 * (last - first))
        # A choice that breaks more than the whole joint action does now cannot be part of a gain.
        for a in range(first, last):
            if self.own_bans[a] <= self.search.now.bans:
                self.choices[kept] = self.choices[a]
                self.own_costs[kept] = self.own_costs[a] + self.ban_cost * self.own_bans[a]
                kept += 1
        self.sizes[m] = kept - first
        return 0

    cdef Py_ssize_t eliminate(self, Py_ssize_t m, int64_t at) except -1 nogil:
        """Sum a member's bucket, and pass on its least over the member's choices. Return its size.

        A bucket has a row for each choice, and a cell in it for each joint choice of the member's
        scope, the first of which changes fastest. A message is laid out as one such row.
        """
        cdef Py_ssize_t i = self.players[m], first = self.graph.offsets[i]
        cdef Py_ssize_t j, a, other, link, sender, width = 0, row = 1, receiver = -1
        for j in range(self.ordering.width[m]):
            other = self.ordering.scope[m][j]
            if self.ordering.rank[other] != FIXED:
                self.ordering.scope[m][width] = other
                width, row = width + 1, row * self.sizes[other]
                if receiver < 0 or self.ordering.rank[other] < self.ordering.rank[receiver]:
                    receiver = other
        self.ordering.width[m], self.message_at[m] = width, at
        cdef double* bucket = self.bucket
        for a in range(self.sizes[m]):
            for j in range(row):
                bucket[a * row + j] = self.own_costs[first + a]
        for link in range(self.graph.first_link[i], self.graph.first_link[i + 1]):
            if self.ordering.rank[m] < self.earliest_other(link) < FIXED:
                self.add_constraint(m, self.graph.link_constraint[link])
        sender = self.first_message[m]
        while sender >= 0:
            self.add_message(m, sender)
            sender = self.next_message[sender]

        cdef double* least = &self.messages[at]
        cdef int32_t* best = &self.best_choices[at]
        for j in range(row):
            least[j], best[j] = bucket[j], 0
        # Ties go to a change, so that the search drifts over plateaus.
        for a in range(1, self.sizes[m]):
            for j in range(row):
                best[j] = a if bucket[a * row + j] <= least[j] else best[j]
                least[j] = min(least[j], bucket[a * row + j])
        if receiver >= 0:
            self.next_message[m], self.first_message[receiver] = self.first_message[receiver], m
        self.meter.spend(100 + 2 * row * self.sizes[m])
        return row

    cdef int add_constraint(self, Py_ssize_t m, Py_ssize_t c) except -1 nogil:
        cdef Py_ssize_t k, other
        self.clear_steps(m)
        for k in range(self.graph.starts[c], self.graph.starts[c + 1]):
            other = self.member_of[self.graph.scopes[k]]
            if other >= 0:
                self.steps[other] = self.graph.strides[k]
        return self.add(m, &self.graph.costs[self.graph.cell(c, self.search.action)], True)

    cdef int add_message(self, Py_ssize_t m, Py_ssize_t sender) except -1 nogil:
        cdef Py_ssize_t j, step = 1
        self.clear_steps(m)
        for j in range(self.ordering.width[sender]):
            self.steps[self.ordering.scope[sender][j]] = step
            step *= self.sizes[self.ordering.scope[sender][j]]
        return self.add(m, &self.messages[self.message_at[sender]], False)

    cdef inline void clear_steps(self, Py_ssize_t m) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.ordering.width[m]):
            self.steps[self.ordering.scope[m][j]] = 0

    cdef inline int64_t shift(self, Py_ssize_t m, Py_ssize_t a, bint by_action) noexcept nogil:
        """How far along a table a member's choice lies from its first."""
        cdef const int64_t* choices = &self.choices[self.graph.offsets[self.players[m]]]
        return self.steps[m] * (choices[a] - choices[0] if by_action else a)

    cdef int add(self, Py_ssize_t m, const double* table, bint by_action) except -1 nogil:
        """Add to the bucket a table with these `steps`, given by its cell at the first choices."""
        cdef Py_ssize_t j, k, a, other, row = 1
        cdef int64_t shift
        cdef int64_t* cells = self.cells
        cdef double* bucket = self.bucket
        cdef double most = self.ban_cost if by_action else INFINITY
        cells[0] = 0
        for k in range(self.ordering.width[m]):
            other = self.ordering.scope[m][k]
            for a in range(1, self.sizes[other]):
                shift = self.shift(other, a, by_action)
                for j in range(row):
                    cells[a * row + j] = cells[j] + shift
            row *= self.sizes[other]
        for a in range(self.sizes[m]):
            shift = self.shift(m, a, by_action)
            for j in range(row):
                bucket[a * row + j] += min(table[cells[j] + shift], most)
        return self.meter.spend(60 + (row + 3) * (1 + self.sizes[m]))

    cdef int move_members(self) except -1 nogil:
        cdef Py_ssize_t k, j, m, i, other, cell
        cdef Score before = self.search.now
        for k in reversed(range(self.ordering.eliminated)):
            m, cell = self.ordering.order[k], 0
            for j in reversed(range(self.ordering.width[m])):
                other = self.ordering.scope[m][j]
                cell = cell * self.sizes[other] + self.chosen[other]
            i, self.chosen[m] = self.players[m], self.best_choices[self.message_at[m] + cell]
            if self.chosen[m]:
                self.search.move(i, self.choices[self.graph.offsets[i] + self.chosen[m]])
        # Sums that hold a ban are not exact, so a move among such joint actions may be a loss.
        if not no_worse(self.search.now, before):
            for k in range(self.ordering.eliminated):
                i = self.players[self.ordering.order[k]]
                self.search.move(i, self.choices[self.graph.offsets[i]])
        return 0
