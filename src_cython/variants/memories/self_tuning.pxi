# Several memories with fixed forgetting factors run side by side, and the belief is their weighted
# mean. The weights follow fixed share (Herbster and Warmuth, 1998): each shrinks exponentially in
# its memory's squared error, and then a small share of the total is spread as at the start. A
# memory moves towards the mixed belief by the part of its weight that came from that share, so a
# long memory that a jump left behind restarts from what the short ones have learned.
#
# Needs Memory, rows.pxi and exp2.pxi.

cdef enum:
    MEMORIES = 7

cdef struct SelfTuningState:
    vec forgetting  # the memories' mean
    vec[MEMORIES] weights
    vec[MEMORIES] normaliser  # the memories' beliefs follow


cdef class SelfTuning(Memory):
    cdef double[MEMORIES] factors
    cdef double[MEMORIES] first_weights

    def __init__(self):
        self.fixed = 1 + 2 * MEMORIES
        self.per_action = MEMORIES
        # Each remembers about 2.5 times as long as the last, and starts 1.25 times as heavy.
        self.factors = [0.25, 0.7, 0.875, 0.95, 0.98, 0.993, 1.0]
        weights = [1.25 ** k for k in range(MEMORIES)]
        whole = sum(weights)
        self.first_weights = [part / whole for part in weights]

    cdef void start(
        self, const vec* belief, vec* state, Py_ssize_t n, vec weight, bits stream
    ) noexcept nogil:
        cdef SelfTuningState* own = <SelfTuningState*>state
        cdef Py_ssize_t k
        own.forgetting = splat(0)
        for k in range(MEMORIES):
            own.weights[k] = splat(self.first_weights[k])
            own.normaliser[k] = weight
            own.forgetting += own.weights[k] * self.factors[k]
            memcpy(state + self.fixed + k * n, belief, n * sizeof(vec))

    cdef vec observe(self, vec* belief, vec* state, Py_ssize_t n, vec seen) noexcept nogil:
        cdef SelfTuningState* own = <SelfTuningState*>state
        cdef vec* beliefs = state + self.fixed
        cdef double share = 2e-4, rate = 1.5
        cdef Py_ssize_t k, a
        cdef vec error, restart, whole = splat(0)
        cdef vec* row
        for k in range(MEMORIES):
            row = beliefs + k * n
            error = 1.0 - 2.0 * entry(row, n, seen)
            for a in range(n):
                error += row[a] * row[a]
            own.weights[k] *= exp2_of(error * (-rate * M_LOG2E))
            whole += own.weights[k]

        cdef vec scale = splat(1 - share) / whole
        own.forgetting = splat(0)
        for k in range(MEMORIES):
            own.weights[k] = own.weights[k] * scale + share * self.first_weights[k]
            row = beliefs + k * n
            # The last memory stays the plain average: it is what calms a herd that swings.
            if k < MEMORIES - 1:
                restart = splat(share * self.first_weights[k]) / own.weights[k]
                for a in range(n):
                    row[a] += restart * (belief[a] - row[a])
            own.normaliser[k] = self.factors[k] * own.normaliser[k] + 1.0
            move_towards(row, n, seen, splat(1) / own.normaliser[k])
            own.forgetting += own.weights[k] * self.factors[k]

        cdef vec mean
        for a in range(n):
            mean = splat(0)
            for k in range(MEMORIES):
                mean += own.weights[k] * beliefs[k * n + a]
            belief[a] = minimum(mean, splat(1))
        return splat(0)
