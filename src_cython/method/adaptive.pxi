# The paper's memory. Each action has a weight kappa, n is their total, and the belief is kappa/n.
# lambda is the forgetting factor, and ' is the derivative by lambda. On seeing action s:
#
#     g      = kappa'(s)/kappa(s) - n'/n       the slope of log belief(s)
#     kappa' = kappa + lambda kappa'           n' = n + lambda n'
#     kappa  = lambda kappa + 1[s]             n  = lambda n + 1
#     lambda = clip(lambda + gamma g, least, 1)
#
# An unseen action's kappa and kappa' both underflow, to 0/0. So the state holds the belief
# kappa/n and the slopes kappa'/kappa and n'/n, which stay modest. `update` returns the gain 1/n,
# which is the share of the belief that moves to s.
#
# Needs Memory and rows.pxi.

cdef struct AdaptiveState:
    vec forgetting  # lambda
    vec normaliser  # n
    vec normaliser_slope  # n'/n; each action's kappa'/kappa follows


cdef class Adaptive(Memory):
    cdef double lambda0, gamma, least
    cdef bint in_sample

    def __init__(self, double lambda0, double gamma, bint in_sample, double least):
        self.lambda0, self.gamma, self.in_sample, self.least = lambda0, gamma, in_sample, least
        self.fixed = 3
        self.per_action = 1
        self.linear = True

    cdef void start(
        self, const vec* belief, vec* state, Py_ssize_t n, vec weight, bits stream
    ) noexcept nogil:
        cdef AdaptiveState* own = <AdaptiveState*>state
        cdef vec* slopes = state + 3
        cdef Py_ssize_t a
        own.forgetting = splat(self.lambda0)
        own.normaliser = weight
        own.normaliser_slope = splat(0)
        for a in range(n):
            # Infinity marks a weight that has been zero from the start, and so has no slope.
            slopes[a] = where(equal(belief[a], splat(0)), splat(INFINITY), splat(0))

    cdef vec observe(self, vec* belief, vec* state, Py_ssize_t n, vec seen) noexcept nogil:
        return self.update(belief, state, n, seen)

    cdef inline vec update(self, vec* belief, vec* state, Py_ssize_t n, vec seen) noexcept nogil:
        cdef AdaptiveState* own = <AdaptiveState*>state
        cdef vec* slopes = state + 3
        cdef Index s = index_of(seen, n)
        cdef vec forgetting = own.forgetting
        cdef vec chance = entry_at(belief, n, s), slope = entry_at(slopes, n, s)
        cdef vec weight = chance * own.normaliser  # kappa(s)
        cdef mask defined = less(slope, splat(INFINITY))

        # g, from the state before s is counted.
        cdef vec gradient = where(defined, slope - own.normaliser_slope, splat(0))

        # n and n'.
        cdef vec normaliser = forgetting * own.normaliser + 1.0
        cdef vec gain = splat(1) / normaliser, growth = splat(1) / forgetting
        own.normaliser_slope = own.normaliser * (1.0 + forgetting * own.normaliser_slope) * gain
        own.normaliser = normaliser

        # kappa and kappa'. The slope of each action that was not seen grows by 1/lambda.
        slope = weight * (1.0 + forgetting * slope) / (forgetting * weight + 1.0)
        slope = where(defined, slope, splat(0))
        scale_and_set(belief, n, 1.0 - gain, s, (1.0 - gain) * chance + gain)
        raise_and_set(slopes, n, growth, s, slope)

        # lambda.
        if self.in_sample:
            gradient = slope - own.normaliser_slope
        forgetting += self.gamma * gradient
        own.forgetting = minimum(maximum(forgetting, splat(self.least)), splat(1))
        return gain
