# Thompson sampling with a forgetting factor that adapts.
#
# An action's estimate follows the paper's recursion: n <- λn + 1, mean <- mean + error / n. The
# state holds 1 / n, which is the estimate's variance in units of the noise's. That variance grows
# while the action is not played. Each round draws a value about every estimate, and plays the
# highest. All distances are divided by the noise's scale, so the rewards' unit and origin do not
# matter. afffp/tuning.py describes the constants.
#
# Needs Rule, Geometric, rows.pxi, exp2.pxi and normal.pxi.

cdef struct Sampling:
    double first_rate
    double least_rate
    double most_rate
    double step
    double calming
    double error_clip
    double slope_floor
    double scale_rate
    double outlier_clip
    double spread
    double loyalty
    double tie_gap
    double drift
    double least_hazard
    double hazard
    double discovery_level
    double discovery_clip
    double discovery_step
    double fall_odds
    double fall_clip
    double fall_variance


cdef struct Sampler:  # one player's state; the rows below follow it
    vec forgetting  # λ
    vec rate  # 1 - λ
    vec clock  # rewards so far
    vec scale  # of the noise; 0 until two rewards have differed
    vec inverse  # of the scale, or 0
    vec errors  # how many the scale has counted
    vec lowest  # of the finite rewards
    vec highest
    vec guessed  # 1 if a broken constraint was priced before those had a range
    vec odds  # against the present run of low rewards being noise

cdef struct Doubt:  # how fast the variance of an idle action's estimate grows
    vec drift
    vec hazard  # times the square of its gap to the best: it may have jumped that far

cdef enum:
    MEANS
    VARIANCES  # 0 for an action that has had no reward
    TIMES  # the clock after its last reward; until the first, how many rounds gave it none
    SLOPES  # the derivative of its mean by log(1 - λ)
    SAMPLER_ROWS


cdef class ThompsonSampling(Rule):
    cdef Sampling settings
    cdef bint adapts
    cdef double margin, inverse_margin

    def __init__(self, dict settings, double forgetting, double margin):
        """A `forgetting` of 0 adapts."""
        Rule.__init__(self, Geometric(1), 0, (0, 0, 0), (1, 1, 0))
        self.settings, self.adapts, self.margin = settings, forgetting == 0, margin
        self.inverse_margin = first_lane(inverse_scale(splat(margin)))
        if not self.adapts:
            self.settings.first_rate = 1 - forgetting
        self.measures = True
        self.fixed, self.per_action = sizeof(Sampler) // sizeof(vec), SAMPLER_ROWS

    cdef vec choose(self, const Turn* turn) noexcept nogil:
        # A constant n unrolls a batch's short rows.
        if LANES > 1 and turn.n == 3:
            return self.choose_among(turn, 3)
        if LANES > 1 and turn.n == 4:
            return self.choose_among(turn, 4)
        return self.choose_among(turn, turn.n)

    cdef void learn(self, vec* state, Py_ssize_t n, vec action, vec reward) noexcept nogil:
        cdef Sampler* own = <Sampler*>state
        if first_lane(own.clock) == 0:
            self.begin(own)
        if any_lane(less(reward, own.lowest) | less(own.highest, reward)):
            reward = self.priced(own, n, reward)
        if LANES > 1 and n == 3:
            self.count(own, 3, action, reward)
        elif LANES > 1 and n == 4:
            self.count(own, 4, action, reward)
        else:
            self.count(own, n, action, reward)

    cdef inline vec choose_among(self, const Turn* turn, Py_ssize_t n) noexcept nogil:
        cdef const Sampler* own = <Sampler*>turn.state
        cdef Py_ssize_t a
        cdef const vec* means = row_of(own, n, MEANS)
        cdef const vec* variances = row_of(own, n, VARIANCES)
        cdef const vec* times = row_of(own, n, TIMES)
        cdef vec* known = turn.weights  # the estimates of the actions that can be played, or -inf
        cdef vec best = splat(-INFINITY), least_variance = splat(1)
        for a in range(n):
            known[a] = where(
                playable(turn.payoffs[a]) & less(splat(0), variances[a]), means[a], splat(-INFINITY)
            )
            best, least_variance = maximum(best, known[a]), minimum(least_variance, variances[a])

        cdef mask scaled = less(splat(0), own.scale)
        cdef vec inverse = where(scaled, own.inverse, splat(self.inverse_margin))
        cdef vec bonus = self.margin + self.settings.loyalty * own.scale
        cdef vec last = entry(known, n, turn.last), top = maximum(best, last + bonus)
        # A player that its margin keeps on a worse action still tries the best one now and then.
        cdef vec least_gap = minimum(best - last, splat(self.margin))
        cdef Doubt doubt = self.doubt_of(own, n)
        # An action that pays just what the last one does is no reason to move, but may change.
        cdef vec tie_gap = where(scaled & playable(last), splat(self.settings.tie_gap), splat(0))
        cdef vec tolerance = tie_margin(last, 0), tie, behind, gap, variance, value
        cdef vec action = splat(0), number = splat(0), highest = splat(-INFINITY)
        cdef mask is_last, leads
        for a in range(n):
            is_last = equal(number, turn.last)
            tie = where(at_most(size_of(means[a] - last), tolerance), tie_gap, splat(0))
            behind = top - where(is_last, means[a] + bonus, means[a])
            behind = capped(behind * inverse) + where(is_last, splat(0), tie)
            gap = capped(maximum(best - means[a], least_gap) * inverse) + tie
            variance = self.settings.spread * variances[a] + grown(doubt, own.clock - times[a], gap)
            value = square_root(variance) * normal(turn.round, turn.player, CHOICE, a) - behind
            leads = playable(known[a]) & less(highest, value)
            action, highest = where(leads, number, action), where(leads, value, highest)
            number += 1.0
        if any_lane(equal(least_variance, splat(0))):
            return untried_or(turn, action, playable(best))
        return action

    cdef inline Doubt doubt_of(self, const Sampler* own, Py_ssize_t n) noexcept nogil:
        """The idle actions share the trials, so that many actions cost little more than a few."""
        cdef double share = 1.0 / max(n - 1, 1)
        cdef Doubt doubt
        doubt.drift = (self.settings.drift * sqrt(share)) * own.rate * own.rate
        doubt.hazard = share * (self.settings.least_hazard + self.settings.hazard * own.rate)
        return doubt

    cdef inline void count(self, Sampler* own, Py_ssize_t n, vec action, vec reward) noexcept nogil:
        cdef Py_ssize_t a
        cdef vec* means = row_of(own, n, MEANS)
        cdef vec* variances = row_of(own, n, VARIANCES)
        cdef vec best = splat(-INFINITY)
        for a in range(n):
            best = where(less(splat(0), variances[a]), maximum(best, means[a]), best)
        cdef Index index = index_of(action, n)
        cdef vec mean = entry_at(means, n, index), variance = entry_at(variances, n, index)
        cdef vec slope = entry_at(row_of(own, n, SLOPES), n, index)
        cdef vec idle = own.clock - entry_at(row_of(own, n, TIMES), n, index)
        cdef mask tried = less(splat(0), variance)
        cdef vec difference, error = where(tried, beyond_rounding(reward, mean), splat(0))
        if not all_lanes(tried & less(splat(0), own.scale)):
            difference = where(playable(best), beyond_rounding(reward, best), splat(0))
            first_scale(own, tried, size_of(where(tried, error, difference)))

        # An estimate counts for less after a time away, and the more so the worse it was.
        cdef vec gap = capped((best - mean) * own.inverse)
        cdef vec miss = clipped(error * own.inverse, self.settings.outlier_clip)
        cdef vec growth = where(tried, grown(self.doubt_of(own, n), idle, gap), splat(0))
        if self.adapts:
            growth += where(
                self.has_fallen(own, miss), splat(self.settings.fall_variance), splat(0)
            )
        cdef vec faded = where(tried, variance + growth, splat(1))
        cdef vec part = splat(1) / (own.forgetting + faded), kept = own.forgetting * part
        cdef vec new_slope = kept * slope + (own.rate * part) * error
        if self.adapts:
            self.adapt(own, miss, slope * own.inverse, growth * part)
        self.rescale(own, tried, miss, kept)

        own.clock += 1.0
        set_at(means, n, index, reward - kept * error)
        set_at(variances, n, index, where(tried, faded * part, splat(1)))
        set_at(row_of(own, n, TIMES), n, index, own.clock)
        set_at(row_of(own, n, SLOPES), n, index, new_slope)

    cdef void begin(self, Sampler* own) noexcept nogil:
        own.rate = splat(self.settings.first_rate)
        own.forgetting = 1.0 - own.rate
        own.lowest, own.highest = splat(INFINITY), splat(-INFINITY)
        own.odds = splat(1)

    cdef inline mask has_fallen(self, Sampler* own, vec miss) noexcept nogil:
        """Whether a run of low rewards is too long for noise, so that the estimate is out of date.

        After a long calm the gradient would take some 60 rounds to notice. Noise of any shape
        falls k scales short by a chance of at most 1 / (1 + k²), which is Cantelli's inequality.
        """
        cdef vec odds = own.odds * minimum(1.0 + miss * miss, splat(self.settings.fall_clip))
        cdef vec enough = splat(self.settings.fall_odds)
        own.odds = where(less(miss, splat(-1)), minimum(odds, enough), splat(1))
        return equal(own.odds, enough)

    cdef void go_without(self, Sampler* own, Py_ssize_t n, vec action) noexcept nogil:
        """No reward was measured. The action gets less urgent, or a dead one would take over."""
        cdef Index index = index_of(action, n)
        cdef vec time = entry_at(row_of(own, n, TIMES), n, index)
        cdef mask tried = less(splat(0), entry_at(row_of(own, n, VARIANCES), n, index))
        set_at(row_of(own, n, TIMES), n, index, where(tried, 0.5 * (time + own.clock), time + 1.0))

    cdef vec priced(self, Sampler* own, Py_ssize_t n, vec reward) noexcept nogil:
        """Widen the rewards' range. A broken hard constraint, or -inf, is two ranges below it."""
        cdef mask finite = playable(reward)
        reward = clipped(reward, LARGEST_REWARD)
        cdef mask widens = finite & (less(reward, own.lowest) | less(own.highest, reward))
        # What was learned from a guessed price would depend on the rewards' unit.
        cdef mask outdated = widens & less(splat(0), own.guessed)
        cdef Py_ssize_t k
        cdef vec* rows = row_of(own, n, MEANS)
        for k in range(SAMPLER_ROWS * n if any_lane(outdated) else 0):
            rows[k] = where(outdated, splat(0), rows[k])
        set_scale(own, where(outdated, splat(0), own.scale))
        own.errors = where(outdated, splat(0), own.errors)
        own.lowest = where(finite, minimum(own.lowest, reward), own.lowest)
        own.highest = where(finite, maximum(own.highest, reward), own.highest)

        cdef mask has_range = less(own.lowest, own.highest)
        cdef vec lowest = where(playable(own.highest), own.lowest, splat(0))
        cdef vec width = where(has_range, own.highest - lowest, 1.0 + size_of(lowest))
        own.guessed = where(outdated, splat(0), own.guessed)
        own.guessed = where(finite | has_range, own.guessed, splat(1))
        return where(finite, reward, lowest - 2.0 * (width + self.margin))

    cdef inline void rescale(self, Sampler* own, mask tried, vec miss, vec kept) noexcept nogil:
        """The scale is a running root mean square of the errors, less the estimates' own part."""
        own.errors = where(tried, own.errors + 1.0, own.errors)
        cdef vec rate = splat(self.settings.scale_rate)
        if any_lane(less(rate * own.errors, splat(1))):
            rate = maximum(splat(1) / (own.errors + 1.0), rate)
        cdef vec moved = own.scale * square_root((1.0 - rate) + rate * miss * miss * kept)
        # With no noise it would shrink to 0, which stands for knowing nothing.
        cdef vec least = LEAST_SCALE * maximum(own.highest - own.lowest, splat(0))
        least = minimum(where(equal(miss, splat(0)), least, splat(0)) + VANISHING_PAYOFF, own.scale)
        set_scale(own, where(tried, maximum(moved, least), own.scale))

    cdef inline void adapt(self, Sampler* own, vec miss, vec slope, vec staleness) noexcept nogil:
        """A step on log(1 - λ): down the squared error's gradient, and up for each change seen."""
        cdef const Sampling* settings = &self.settings
        slope *= rough_inverse_root(own.rate + settings.slope_floor)
        cdef vec gradient = clipped(miss, settings.error_clip) * clipped(slope, settings.error_clip)
        # An idle action that comes back far from its estimate has probably changed.
        cdef vec excess = maximum(miss * miss - settings.discovery_level, splat(0))
        cdef vec discovery = staleness * minimum(excess, splat(settings.discovery_clip))
        cdef vec step = settings.step * gradient + settings.discovery_step * discovery
        step -= settings.calming
        own.rate = maximum(own.rate * exp2_of(M_LOG2E * step), splat(settings.least_rate))
        own.rate = minimum(own.rate, splat(settings.most_rate))
        own.forgetting = 1.0 - own.rate


cdef inline vec* row_of(const Sampler* own, Py_ssize_t n, Py_ssize_t row) noexcept nogil:
    return <vec*>(own + 1) + row * n


cdef inline vec grown(Doubt doubt, vec idle, vec gap) noexcept nogil:
    return idle * (doubt.drift + doubt.hazard * (1.0 + gap) * (1.0 + gap))


cdef vec untried_or(const Turn* turn, vec action, mask any_known) noexcept nogil:
    """Actions with no estimate go first, in random order; after k vain tries, by 1 / (k + 1)."""
    cdef const Sampler* own = <Sampler*>turn.state
    cdef Py_ssize_t a
    cdef vec draw, lowest = where(any_known, splat(1), splat(INFINITY))
    cdef mask leads
    for a in range(turn.n):
        draw = uniform(turn.round, turn.player, CHOICE, a) * (1.0 + row_of(own, turn.n, TIMES)[a])
        leads = equal(row_of(own, turn.n, VARIANCES)[a], splat(0)) & playable(turn.payoffs[a])
        leads &= less(draw, lowest)
        action, lowest = where(leads, splat(a), action), where(leads, draw, lowest)
    return action


cdef inline void first_scale(Sampler* own, mask tried, vec size) noexcept nogil:
    """It starts as the least difference between first rewards, so one awful action is no noise."""
    cdef vec least = where(tried | equal(size, splat(0)), own.scale, minimum(size, own.scale))
    set_scale(own, where(less(splat(0), own.scale), least, size))


cdef inline void set_scale(Sampler* own, vec scale) noexcept nogil:
    own.scale, own.inverse = scale, inverse_scale(scale)


cdef inline vec rough_inverse_root(vec x) noexcept nogil:
    """1 / sqrt(x) to within 4%, by halving the exponent, which spares the busy divider."""
    return from_bits(<uint64_t>0x5fe6eb50c7b537a9ULL - (bits_of(x) >> 1))


cdef inline vec size_of(vec x) noexcept nogil:
    return maximum(x, -x)


cdef inline vec clipped(vec x, double limit) noexcept nogil:
    return minimum(maximum(x, splat(-limit)), splat(limit))


cdef inline vec beyond_rounding(vec reward, vec mean) noexcept nogil:
    """reward - mean, or 0 if they tie."""
    return where(less(tie_margin(reward, 0), size_of(reward - mean)), reward - mean, splat(0))


cdef inline vec inverse_scale(vec scale) noexcept nogil:
    cdef vec inverse = splat(1) / maximum(scale, splat(VANISHING_PAYOFF))
    return where(less(splat(0), scale), inverse, splat(0))


cdef inline vec capped(vec scales) noexcept nogil:
    return minimum(scales, splat(MOST_SCALES))
