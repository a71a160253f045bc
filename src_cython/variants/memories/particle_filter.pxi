# A particle filter over a player's propensities. Needs Memory, random.pxi, rows.pxi and exp2.pxi.
#
# A particle is kept as the softmax of its propensities. Adding normal noise to a propensity then
# multiplies a chance by exp(noise), which comes from a table of the normal's quantiles.

cdef enum:
    QUANTILE_BITS = 10
    QUANTILES = 1024

cdef struct FilterState:
    vec forgetting  # NaN: this memory has no such factor
    vec seed  # a whole number below 2^52, so that it can be saved as a float
    vec draws  # hashes used so far; each particle's number of offspring, then the particles, follow


cdef class ParticleFilter(Memory):
    cdef Py_ssize_t particles
    cdef double[QUANTILES] first_factors
    cdef double[QUANTILES] factors

    def __init__(self, Py_ssize_t particles, double noise, quantiles):
        self.particles = self.per_action = particles
        self.fixed = 3 + particles
        self.tabulate(<double*>contents(quantiles, QUANTILES, False), noise)

    cdef void tabulate(self, const double* quantiles, double noise) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(QUANTILES):
            self.first_factors[k] = first_lane(exp2_of(splat(M_LOG2E * quantiles[k])))
            self.factors[k] = first_lane(exp2_of(splat(M_LOG2E * noise * quantiles[k])))

    cdef void start(
        self, const vec* belief, vec* state, Py_ssize_t n, vec weight, bits stream
    ) noexcept nogil:
        cdef FilterState* own = <FilterState*>state
        cdef Py_ssize_t k
        own.forgetting, own.draws = splat(NAN), splat(0)
        own.seed = whole_number(scramble(stream + GOLDEN) >> 12)
        fill(state + 3, self.particles, splat(0))
        for k in range(self.particles):
            memcpy(state + self.fixed + k * n, belief, n * sizeof(vec))
        self.perturb(state, n, self.first_factors)

    cdef vec observe(self, vec* belief, vec* state, Py_ssize_t n, vec seen) noexcept nogil:
        cdef const vec* particles = state + self.fixed
        cdef Py_ssize_t k, a
        cdef vec mean
        self.count_offspring(state, n, seen)
        self.copy_parents(state, n)
        self.perturb(state, n, self.factors)
        for a in range(n):
            mean = splat(0)
            for k in range(self.particles):
                mean += particles[k * n + a]
            belief[a] = minimum(mean / splat(self.particles), splat(1))
        return splat(0)

    cdef void perturb(self, vec* state, Py_ssize_t n, const double* factors) noexcept nogil:
        cdef FilterState own = (<FilterState*>state)[0]
        cdef vec* chances = state + self.fixed
        cdef Py_ssize_t a, _, left = 0
        cdef bits word = bits_of(splat(0))
        cdef vec whole
        for _ in range(self.particles):
            whole = splat(0)
            for a in range(n):
                if left == 0:
                    word, left = next_word(&own), 64 // QUANTILE_BITS
                chances[a] *= gather(
                    factors, QUANTILES, whole_number(word & <uint64_t>(QUANTILES - 1))
                )
                word, left = word >> <int>QUANTILE_BITS, left - 1
                whole += chances[a]
            whole = splat(1) / whole
            for a in range(n):
                chances[a] = maximum(chances[a] * whole, splat(LEAST_CHANCE))
            chances += n
        (<FilterState*>state).draws = own.draws

    cdef void count_offspring(self, vec* state, Py_ssize_t n, vec seen) noexcept nogil:
        """Systematic resampling: one draw places evenly spaced marks along the weights."""
        cdef vec* offspring = state + 3
        cdef Py_ssize_t k
        cdef double count = self.particles
        cdef vec passed = splat(0), before = splat(0), marks
        for k in range(self.particles):
            passed += entry(state + self.fixed + k * n, n, seen)
            offspring[k] = passed
        cdef vec scale = splat(count) / passed
        cdef vec offset = unit_interval(next_word(<FilterState*>state)) - 0.5
        for k in range(self.particles - 1):
            marks = minimum(nearest_whole(offspring[k] * scale + offset), splat(count))
            offspring[k], before = marks - before, marks
        offspring[self.particles - 1] = count - before

    cdef void copy_parents(self, vec* state, Py_ssize_t n) noexcept nogil:
        """Put each extra offspring in the place of a particle that has none."""
        cdef Py_ssize_t lane, k, a, parent, last = self.particles - 1
        cdef double* offspring
        cdef double* chances
        for lane in range(LANES):
            offspring, chances = <double*>(state + 3) + lane, <double*>(state + self.fixed) + lane
            parent = 0
            for k in range(self.particles):
                if offspring[k * LANES] > 0:
                    continue
                while parent < last and offspring[parent * LANES] < 2:
                    parent += 1
                offspring[parent * LANES] -= 1
                for a in range(n):
                    chances[(k * n + a) * LANES] = chances[(parent * n + a) * LANES]


cdef inline bits next_word(FilterState* own) noexcept nogil:
    own.draws += 1.0
    return scramble(bits_of(own.seed) + bits_of(own.draws + TWO_TO_52) * GOLDEN)
