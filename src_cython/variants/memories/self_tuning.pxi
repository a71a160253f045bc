# Several memories with fixed forgetting factors run side by side, and the belief is their weighted
# mean. The weights follow fixed share (Herbster and Warmuth, 1998): each shrinks exponentially in
# its memory's squared error, and then a small share of the total is spread as at the start. A
# memory moves towards the mixed belief by the part of its weight that came from that share, so a
# long memory that a jump left behind restarts from what the short ones have learned.
#
# Needs Memory, rows.pxi and exp2.pxi.

cdef enum:
    MEMORIES = 7
    # The last memory never restarts. It stays the plain average, which calms a herd that swings.
    RESTARTING = MEMORIES - 1

# These were chosen once, on synthetic streams and on the paper's hill and disaster.
cdef double[MEMORIES] FACTORS = [0.25, 0.7, 0.875, 0.95, 0.98, 0.993, 1.0]  # spans grow 2.5-fold
cdef double PREFERENCE = 1.25  # each memory starts so many times as heavy as the next shorter one
cdef double ERROR_RATE = 1.5  # a weight shrinks by exp(-ERROR_RATE * squared error)
cdef double FIXED_SHARE = 2e-4  # of the total weight, spread anew in each round

cdef struct SelfTuningState:  # pickles hold this layout
    vec forgetting  # the memories' mean
    vec[MEMORIES] weights
    vec[MEMORIES] normaliser  # the memories' beliefs follow

cdef struct MemoryStep:  # a belief becomes keep * itself + pull * the mixture + gain * 1[seen]
    vec keep
    vec pull
    vec gain


cdef class SelfTuning(Memory):
    cdef double[MEMORIES] first_weights
    cdef double[MEMORIES] shares  # what each memory is given, for each unit of weight that is kept

    def __init__(self):
        self.fixed = 1 + 2 * MEMORIES
        self.per_action = MEMORIES
        weights = [PREFERENCE ** k for k in range(MEMORIES)]
        whole = sum(weights)
        self.first_weights = [part / whole for part in weights]
        self.shares = [FIXED_SHARE / (1 - FIXED_SHARE) * part for part in self.first_weights]

    cdef void start(
        self, const vec* belief, vec* state, Py_ssize_t n, vec weight, bits stream
    ) noexcept nogil:
        cdef SelfTuningState* own = <SelfTuningState*>state
        cdef Py_ssize_t k
        own.forgetting = splat(0)
        for k in range(MEMORIES):
            own.weights[k] = splat(self.first_weights[k])
            own.normaliser[k] = weight
            own.forgetting += own.weights[k] * FACTORS[k]
            memcpy(state + self.fixed + k * n, belief, n * sizeof(vec))

    cdef vec observe(self, vec* belief, vec* state, Py_ssize_t n, vec seen) noexcept nogil:
        # With a constant n, the compiler unrolls the short rows.
        if n == 2:
            self.update(belief, <SelfTuningState*>state, 2, seen)
        elif n == 3:
            self.update(belief, <SelfTuningState*>state, 3, seen)
        elif n == 5:
            self.update(belief, <SelfTuningState*>state, 5, seen)
        else:
            self.update(belief, <SelfTuningState*>state, n, seen)
        return splat(0)

    cdef inline void update(
        self, vec* belief, SelfTuningState* own, Py_ssize_t n, vec seen
    ) noexcept nogil:
        cdef vec* rows = <vec*>(own + 1)
        cdef vec[MEMORIES] errors, weights
        cdef MemoryStep[MEMORIES] steps
        squared_errors(errors, rows, n, seen)
        self.reweigh(own, errors, weights, steps)
        step_and_mix(belief, rows, n, seen, weights, steps)

    cdef inline void reweigh(
        self, SelfTuningState* own, const vec* errors, vec* weights, MemoryStep* steps
    ) noexcept nogil:
        """Update `own`, and fill in the new weights and each memory's step."""
        cdef vec[MEMORIES] given, inverses
        cdef vec whole = empty_sum(), forgetting = empty_sum()
        cdef Py_ssize_t k
        for k in range(MEMORIES):
            weights[k] = own.weights[k] * exp2_of(errors[k] * (-ERROR_RATE * M_LOG2E))
            whole += weights[k]
            # Placed here, the divisions run while the exponentials are worked out.
            own.normaliser[k] = FACTORS[k] * own.normaliser[k] + 1.0
            steps[k].gain = splat(1) / own.normaliser[k]

        # The share is added before the weights are scaled, so that no division waits for another.
        cdef vec to_one = splat(1 - FIXED_SHARE) / whole
        for k in range(MEMORIES):
            given[k] = self.shares[k] * whole
            weights[k] += given[k]
        for k in range(0, RESTARTING, 3):
            invert_three(inverses + k, weights[k], weights[k + 1], weights[k + 2])

        for k in range(MEMORIES):
            own.weights[k] = weights[k] = weights[k] * to_one
            forgetting += weights[k] * FACTORS[k]
            steps[k].keep = 1.0 - steps[k].gain
            if k < RESTARTING:
                steps[k].pull = steps[k].keep * given[k] * inverses[k]
                steps[k].keep -= steps[k].pull
        own.forgetting = forgetting


cdef inline void squared_errors(
    vec* errors, const vec* rows, Py_ssize_t n, vec seen
) noexcept nogil:
    """Of each memory's belief, as a forecast of the action seen."""
    cdef Py_ssize_t k, a
    cdef vec truth, miss, number = splat(0)
    fill(errors, MEMORIES, empty_sum())
    for a in range(n):
        truth = where(equal(seen, number), splat(1), splat(0))
        number += 1.0
        for k in range(MEMORIES):
            miss = rows[k * n + a] - truth
            errors[k] += miss * miss


cdef inline void step_and_mix(
    vec* belief, vec* rows, Py_ssize_t n, vec seen, const vec* weights, const MemoryStep* steps
) noexcept nogil:
    """Move each memory's belief, and make `belief` their weighted mean, in one pass."""
    cdef Py_ssize_t k, a
    cdef vec mixture, mean, chance, number = splat(0)
    cdef mask is_seen
    for a in range(n):
        is_seen, mixture, mean = equal(seen, number), belief[a], empty_sum()
        number += 1.0
        for k in range(MEMORIES):
            chance = steps[k].keep * rows[k * n + a]
            if k < RESTARTING:
                chance += steps[k].pull * mixture
            rows[k * n + a] = chance = where(is_seen, chance + steps[k].gain, chance)
            mean += weights[k] * chance
        belief[a] = minimum(mean, splat(1))


cdef inline void invert_three(vec* inverses, vec x, vec y, vec z) noexcept nogil:
    """1/x, 1/y and 1/z by one division, since a division is far slower than a product."""
    cdef vec inverse = splat(1) / (x * y * z)
    inverses[0], inverses[1], inverses[2] = inverse * z * y, inverse * z * x, inverse * (x * y)


cdef inline vec empty_sum() noexcept nogil:
    """The compiler may leave out an addition to minus zero, but not one to zero."""
    return splat(-0.0)
