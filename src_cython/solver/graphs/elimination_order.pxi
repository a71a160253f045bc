# Which members of a block to eliminate, and in what order. Needs cost_graph.pxi.

cdef extern from *:
    int lowest_bit "__builtin_ctzll"(unsigned long long) noexcept nogil
    int count_bits "__builtin_popcountll"(unsigned long long) noexcept nogil

cdef enum:
    MOST_WIDTH = 30  # members have two choices or more, so no table that fits joins this many
    PER_BIT = 1024  # logarithms are kept as whole numbers, rounded up
    SMALL = 7 * PER_BIT  # among buckets this small, the order hardly matters
    NEAR = 3 * PER_BIT  # how much larger than the smallest a bucket may be, if it links fewer
    FIXED = 1 << 30  # the rank of a member that keeps its action

ctypedef int64_t Scope[MOST_WIDTH]


@cython.final
cdef class EliminationOrder(Owner):
    """Greedy: the member whose bucket is smallest goes next, and its neighbours become linked.
    For a proof it is worth the time to prefer, of the smaller buckets, that which links fewest.

    When even that bucket is too large, a member with many neighbours is fixed instead, so the
    fixed members form a cutset. Noise in that choice makes it another one each time.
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
        """One way only."""
        cdef uint64_t* word = &self.linked[m * self.words + other // 64]
        if m != other and not word[0] >> (other % 64) & 1:
            word[0] |= 1ULL << (other % 64)
            self.log_bucket[m] += self.log_size[other]

    cdef int find(
        self, int64_t largest_bucket, int64_t room, bint may_fix, Meter meter
    ) except -1 nogil:
        """Return whether none was fixed. The buckets together have at most `room` cells."""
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
            if not may_fix and SMALL < self.log_bucket[self.waiting[smallest]] <= most:
                smallest = self.least_fill(
                    left, min(self.log_bucket[self.waiting[smallest]] + NEAR, most), meter
                )
            m, left = self.waiting[smallest], left - 1
            cells = pow(2, min(self.log_bucket[m], most) / <double>PER_BIT)
            if self.log_bucket[m] <= most and cells < room:
                last, room = min(self.log_bucket[m], SMALL), room - <int64_t>cells - 1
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
        """Return the work."""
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
