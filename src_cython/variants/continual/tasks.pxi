# Adoption where each player takes one task, and all hear all. Needs Adoption and the task games.
#
# Better plans often lie a swap or a chain of moves away, and no part of those pays alone. So the
# players whose last trials link some tasks take those trials up together, if the tasks gain by it.
# Lone moves take turns, or like players would all leave one task, or rush to one, together. Each
# works all that out for itself, from the announcements.

cdef struct Turns:  # at one task, in one round: who may move alone, and by what priority
    Py_ssize_t leaver
    Py_ssize_t comer
    double leaving
    double coming


cdef class TaskAdoption(Adoption):
    cdef double* gains_by_task
    cdef double* scores
    cdef Py_ssize_t* parents  # a disjoint-set forest of the tasks
    cdef Turns* turns

    def __init__(self, Game game not None, *arguments):
        Adoption.__init__(self, game, *arguments)
        self.gains_by_task = <double*>self.allocate(game.widest, sizeof(double))
        self.scores = <double*>self.allocate(game.widest, sizeof(double))
        self.parents = <Py_ssize_t*>self.allocate(game.widest, sizeof(Py_ssize_t))
        self.turns = <Turns*>self.allocate(game.widest, sizeof(Turns))

    cdef void score(self, const double* plan, double* scores) noexcept nogil:
        """What each task gets from a plan, so far as every player can tell."""

    cdef bint matters(self, Py_ssize_t task) noexcept nogil:
        return True

    cdef bint suffices(self, double gain) noexcept nogil:
        return gain > 0

    cdef inline Py_ssize_t root(self, Py_ssize_t task) noexcept nogil:
        while self.parents[task] != task:
            self.parents[task] = self.parents[self.parents[task]]
            task = self.parents[task]
        return task

    cdef int agree(self, uint64_t salt, vec* work) except -1 nogil:
        cdef Py_ssize_t i, j, old, new, players = self.game.players
        cdef const double* trials = self.heard_trials
        cdef double* gains = self.gains_by_task
        if LANES != 1:
            return 0
        memcpy(self.agreed, self.heard_actions, players * sizeof(double))
        self.score(trials, gains)
        self.score(self.agreed, self.scores)
        for j in range(self.game.widest):
            gains[j], self.parents[j] = gains[j] - self.scores[j], j
        for i in range(players):
            old, new = <Py_ssize_t>self.agreed[i], <Py_ssize_t>trials[i]
            if old != new and self.matters(old) and self.matters(new):
                old, new = self.root(old), self.root(new)
                if old != new:
                    self.parents[old], gains[new] = new, gains[new] + gains[old]
        for i in range(players):
            old, new = <Py_ssize_t>self.agreed[i], <Py_ssize_t>trials[i]
            if old != new:
                j = old if self.matters(old) else new
                if self.matters(j) and self.suffices(gains[self.root(j)]):
                    self.agreed[i] = new
        self.give_turns(trials, salt)
        return 0

    cdef void give_turns(self, const double* trials, uint64_t salt) noexcept nogil:
        """By a hash of the round, not by the seed, which players need not share."""
        cdef Py_ssize_t i, old, new
        cdef double priority
        cdef bits word
        for i in range(self.game.widest):
            self.turns[i] = Turns(UNHEARD, UNHEARD, -1, -1)
        for i in range(self.game.players if LANES == 1 else 0):
            old, new = <Py_ssize_t>self.agreed[i], <Py_ssize_t>trials[i]
            if old == UNHEARD:
                continue
            (<uint64_t*>&word)[0] = salt + i * GOLDEN
            # Those who are trying something else are likelier to want their turn.
            priority = first_lane(unit_interval(scramble(word))) + 0.5 * (old != new)
            if priority > self.turns[old].leaving:
                self.turns[old].leaver, self.turns[old].leaving = i, priority
            if old != new and priority > self.turns[new].coming:
                self.turns[new].comer, self.turns[new].coming = i, priority

    cdef bint may_move(
        self, Py_ssize_t player, Py_ssize_t old, Py_ssize_t new, double draw
    ) noexcept nogil:
        if self.matters(old) and self.turns[old].leaver != player:
            return False
        if new == UNHEARD or new != old and not self.matters(new):
            return True
        if new != old and self.turns[new].comer == UNHEARD:
            return draw < self.settings.chance
        return self.turns[new].comer == player


cdef class VehicleAdoption(TaskAdoption):
    cdef void score(self, const double* plan, double* scores) noexcept nogil:
        cdef Py_ssize_t i, j, targets = self.game.widest
        memcpy(scores, (<VehicleTarget>self.game).values, targets * sizeof(double))
        for i in range(self.game.players):
            j = <Py_ssize_t>plan[i]
            if j != UNHEARD:
                scores[j] *= 1 - (<VehicleTarget>self.game).success[i * targets + j]
        for j in range(targets):
            scores[j] = -scores[j]

    cdef bint matters(self, Py_ssize_t task) noexcept nogil:
        return (<VehicleTarget>self.game).values[task] > 0


cdef struct Price:  # of leaving one person at an incident, as a share of the game's penalty
    double share
    double rise


cdef class DisasterAdoption(TaskAdoption):
    """The whole penalty would freeze the trials, so they go by prices that follow the shortages.

    No ambulance needs another's travel times.
    """

    def __init__(self, Game game not None, rule, key):
        self.n_prices = game.widest * (sizeof(Price) // 8)
        TaskAdoption.__init__(self, game, rule, key)

    cdef void start(self, int64_t run) noexcept nogil:
        TaskAdoption.start(self, run)
        cdef Py_ssize_t k
        for k in range(self.game.widest):
            (<Price*>self.prices)[k] = Price(
                self.settings.first_price / self.game.players, self.settings.rise
            )

    cdef void score(self, const double* plan, double* scores) noexcept nogil:
        cdef Py_ssize_t j
        self.count_seats(plan, scores)
        for j in range(self.game.widest):
            scores[j] = min(scores[j], 0.0)

    cdef void count_seats(self, const double* plan, double* spare) noexcept nogil:
        cdef Py_ssize_t i, j
        for j in range(self.game.widest):
            spare[j] = -(<Disaster>self.game).casualties[j]
        for i in range(self.game.players):
            if plan[i] != UNHEARD:
                spare[<Py_ssize_t>plan[i]] += (<Disaster>self.game).capacities[i]

    cdef bint matters(self, Py_ssize_t task) noexcept nogil:
        return (<Disaster>self.game).casualties[task] > 0

    cdef bint suffices(self, double gain) noexcept nogil:
        return gain >= 0

    cdef void prepare(self, Incremental trials, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        cdef Py_ssize_t i, j, incidents = self.game.widest
        cdef Price* prices = <Price*>self.prices
        cdef double* payoffs
        cdef const double* travel
        cdef double most, scale
        for i in range(first, last if LANES == 1 else 0):
            if i == first and trials.round.number > 0:
                self.move_prices(prices)
            payoffs = <double*>trials.payoffs + i * incidents
            travel, most = (<Disaster>self.game).travel + i * incidents, self.greatest_share(i)
            # A penalty far beyond its own times would leave it nothing to weigh.
            scale = min(1.0, most * self.game.players)
            for j in range(incidents):
                payoffs[j] = repriced(payoffs[j], travel[j], min(scale * prices[j].share, most))
            set_unit(trials.units + i, lead_over_mean(travel, incidents, -1))

    cdef void move_prices(self, Price* prices) noexcept nogil:
        cdef const Adopting* settings = &self.settings
        cdef Py_ssize_t j, players = self.game.players
        cdef double* spare = self.scores
        cdef bint any_spare = False
        self.count_seats(self.heard_trials, spare)
        for j in range(self.game.widest):
            any_spare |= spare[j] > 0
        for j in range(self.game.widest):
            # Prices forget, or lost messages would carry each listener's ever further apart.
            prices[j].share *= pow(settings.first_price / players / prices[j].share, settings.leak)
            if spare[j] < 0 and any_spare:
                prices[j].share = min(prices[j].share * (1 + prices[j].rise), 1.0)
                prices[j].rise = min(prices[j].rise * settings.acceleration, settings.fastest_rise)
            elif spare[j] == 0:
                prices[j].rise = settings.rise
            else:
                prices[j] = Price(
                    max(prices[j].share * (1 - settings.fall), settings.least_price / players),
                    settings.rise,
                )

    cdef double greatest_share(self, Py_ssize_t player) noexcept nogil:
        """Of the penalty. At that, one person outweighs any journey that this ambulance has."""
        cdef Py_ssize_t j
        cdef const double* travel = (<Disaster>self.game).travel + player * self.game.widest
        cdef double longest = 0
        for j in range(self.game.widest):
            if travel[j] < INFINITY:
                longest = max(longest, travel[j])
        longest *= self.settings.highest_price
        return longest / self.game.penalty if 0 < longest < self.game.penalty else 1

    cdef double* weigh_up(self, const Round* round, Py_ssize_t player, vec* work) except NULL nogil:
        cdef double* payoffs = TaskAdoption.weigh_up(self, round, player, work)
        cdef const double* travel = (<Disaster>self.game).travel + player * self.game.widest
        cdef double share = self.greatest_share(player)
        cdef Py_ssize_t j
        for j in range(self.game.widest):
            payoffs[j] = repriced(payoffs[j], travel[j], share)
        return payoffs


cdef inline double repriced(double payoff, double travel, double share) noexcept nogil:
    """A payoff in the disaster game, if only a share of the penalty applied."""
    return share * (payoff + travel) - travel if travel < INFINITY else -INFINITY
