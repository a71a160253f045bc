# Exact moves of many players at once. Needs local_search.pxi and elimination_order.pxi.

@cython.final
cdef class BlockMoves(Owner):
    """Bucket elimination (Dechter, 1999) on a block of players, while the rest keep their actions.

    A pass goes over the graph in connected blocks. A member of a block chooses among all its
    actions or, when two joint actions are recombined, between its action in each.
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
    cdef double* own_costs  # beside `choices`: what no other free member affects
    cdef double* own_bans  # likewise
    cdef int64_t* chosen
    cdef int64_t* steps
    cdef int64_t* message_at
    cdef int64_t* first_message
    cdef int64_t* next_message

    cdef double* bucket
    cdef double* messages
    cdef int64_t* cells
    cdef int32_t* best_choices  # beside `messages`

    def __init__(self, LocalSearch search not None, double ban_cost, limits):
        """`ban_cost` exceeds any total of the other costs, and `limits` is a `BlockLimits`."""
        cdef CostGraph graph = search.graph
        cdef Py_ssize_t most = min(graph.players, limits.members)
        cdef Py_ssize_t actions = graph.offsets[graph.players]
        self.search, self.graph, self.meter, self.ban_cost = search, graph, search.meter, ban_cost
        self.ordering = EliminationOrder(most)
        self.most_members, self.most_bucket, self.most_cells = most, limits.bucket, limits.cells
        self.pass_of, self.block_of = self.integers(graph.players), self.integers(graph.constraints)
        self.member_of, self.choices = unset(self, graph.players), self.integers(actions)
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
        """Return whether no member had to be fixed."""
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
        """In recombining, many tables cost nothing at any choice, and need link nobody."""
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
