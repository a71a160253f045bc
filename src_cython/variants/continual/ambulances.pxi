# Adoption in a disaster, where no ambulance knows another's travel times. An ambulance is idle if
# its action is standby, or an incident with no casualties. Needs TaskAdoption and Prices.

cdef class DisasterAdoption(TaskAdoption):
    cdef Disaster town
    cdef Prices prices
    cdef int64_t priced_in  # the last round in which the prices moved
    cdef double* spare  # seats at each incident, after the agreed moves

    def __init__(self, Game game not None, *arguments):
        TaskAdoption.__init__(self, game, *arguments)
        self.town, self.prices, self.spare = game, Prices(game.widest), self.floats(game.widest)

    cdef int take_up(self, Game game, Rule rule, bint totals) except -1:
        self.town = game
        return TaskAdoption.take_up(self, game, rule, totals)

    cdef list parts(self, Py_ssize_t player):
        size = (self.game.widest + 1) * (sizeof(Price) // 8)
        return TaskAdoption.parts(self, player) + [
            part("seat prices", "own", self.prices.of, size, 0)
        ]

    cdef void start(self, int64_t run) noexcept nogil:
        TaskAdoption.start(self, run)
        memset(self.prices.of, 0, (self.game.widest + 1) * sizeof(Price))
        self.priced_in, self.prices.any_tender = 0, False

    # The trials.

    cdef void prepare(self, Incremental trials, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        cdef Py_ssize_t i
        if self.priced_in != trials.round.number:
            self.priced_in = trials.round.number
            self.prices.count(self.town, self.heard_actions, self.heard_trials)
            if self.prices.move(self.town, &self.settings):
                self.forget_bids(trials)
        for i in range(first, last if LANES == 1 else 0):
            self.reprice(i, <double*>trials.payoffs + i * self.game.widest)
            if trials.round.number == 0:
                self.actions[i] = splat(self.nearest(i, False))
            (<double*>trials.payoffs)[i * self.game.widest + self.action_of(i)] += self.margin
            # An ambulance that has little or no way to go has little to gain by searching.
            set_units(
                trials.units + i, lead_over_mean(self.travel(i), self.game.widest, -1),
                self.travel(i)[self.action_of(i)],
            )

    cdef void forget_bids(self, Incremental trials) noexcept nogil:
        """The winner of a tender would otherwise expect the losers to come too, and leave."""
        cdef Py_ssize_t i
        for i in range(self.game.players):
            if self.heard_actions[i] != UNHEARD and not self.matters(
                <Py_ssize_t>self.heard_actions[i]
            ):
                certain_of(splat(self.heard_trials[i]), trials.belief(i), self.game.widest)

    cdef void reprice(self, Py_ssize_t player, double* payoffs) noexcept nogil:
        """Put the prices in the place of the game's penalty."""
        cdef Py_ssize_t j, action = self.action_of(player)
        cdef const double* travel = self.travel(player)
        cdef const Price* prices = self.prices.of
        cdef double highest = self.highest_price(player), scale = self.scale(highest), saved, seats
        cdef double per_person = 1 / self.game.penalty if self.game.penalty > 0 else 0
        for j in range(self.game.widest):
            if travel[j] == INFINITY:
                continue
            if prices[j].tender == NO_TENDER or j == action:
                saved = (payoffs[j] + travel[j]) * per_person
                seats = min(saved, 1.0) * self.seated(player, self.town.casualties[j])
                saved += self.settings.spare_seats * (seats - saved)
                payoffs[j] = saved * min(scale * prices[j].value, highest) - travel[j]
            else:
                saved = self.town.casualties[j] - self.prices.offers[j].taken.total
                saved = 0 if self.matters(action) else self.seated(player, saved)
                payoffs[j] = saved * min(prices[j].value, highest) - travel[j]

    cdef inline double scale(self, double highest) noexcept nogil:
        """Prices start from the penalty, which may be far beyond an ambulance's times."""
        if self.prices.last_won() > 0 or self.game.penalty == 0:
            return 1
        return min(1.0, highest * self.game.players / self.game.penalty)

    cdef inline const double* travel(self, Py_ssize_t player) noexcept nogil:
        return self.town.travel + player * self.game.widest

    cdef inline double seated(self, Py_ssize_t player, double waiting) noexcept nogil:
        return min(max(waiting, 0.0), <double>self.town.capacities[player])

    cdef double highest_price(self, Py_ssize_t player) noexcept nogil:
        """At this, one person outweighs any journey that this ambulance has, and the margin."""
        cdef Py_ssize_t j
        cdef const double* travel = self.travel(player)
        cdef double longest = 0
        for j in range(self.game.widest):
            longest = max(longest, travel[j] if travel[j] < INFINITY else 0)
        longest = HIGHEST_PRICE * (longest + self.margin)
        return longest if 0 < longest < self.game.penalty else self.game.penalty

    cdef Py_ssize_t nearest(self, Py_ssize_t player, bint idle) noexcept nogil:
        """Of all places, or of its own and those where it would be `idle`. Standby wins a tie."""
        cdef Py_ssize_t j, best = self.action_of(player) if idle else self.game.widest - 1
        cdef const double* travel = self.travel(player)
        for j in reversed(range(self.game.widest)):
            if travel[j] < travel[best] and not (idle and self.matters(j)):
                best = j
        return best

    # The moves that all agree on.

    cdef void score(self, const double* plan, double* scores) noexcept nogil:
        cdef Py_ssize_t j
        self.count_seats(plan, scores)
        for j in range(self.game.widest):
            scores[j] = min(scores[j], 0.0)

    cdef void count_seats(self, const double* plan, double* spare) noexcept nogil:
        cdef Py_ssize_t i, j
        for j in range(self.game.widest):
            spare[j] = -self.town.casualties[j]
        for i in range(self.game.players):
            if plan[i] != UNHEARD:
                spare[<Py_ssize_t>plan[i]] += self.town.capacities[i]

    cdef void charge_for_moves(self, double* gains) noexcept nogil:
        """The gains count people, and the trials have allowed for the margin already."""
        cdef Py_ssize_t j
        for j in range(self.game.widest):
            if self.prices.offers[j].bid.total > 0 and self.undecided(j):
                gains[j] = -INFINITY
            elif gains[j] < 0:
                # Less than one person in all: no one is left behind just to seat as many elsewhere.
                gains[j] -= 0.5 / self.game.widest

    cdef inline bint undecided(self, Py_ssize_t incident) noexcept nogil:
        """Whether an idle ambulance that set out for it might have to turn back."""
        return self.matters(incident) and (
            self.prices.out_to_tender(incident)
            or wanted(&self.prices.offers[incident].tried, self.town.casualties[incident]) < 0
        )

    cdef bint matters(self, Py_ssize_t task) noexcept nogil:
        return self.town.casualties[task] > 0

    cdef bint suffices(self, double gain) noexcept nogil:
        return gain >= 0

    cdef void after_agreeing(self, uint64_t salt) noexcept nogil:
        self.count_seats(self.agreed, self.spare)
        if (salt >> 32) < self.settings.salvage * 2.0 ** 32:
            self.salvage()
        self.answer_overdue(salt)

    cdef inline void send(self, Py_ssize_t player, Py_ssize_t incident) noexcept nogil:
        self.spare[<Py_ssize_t>self.agreed[player]] -= self.town.capacities[player]
        self.spare[incident] += self.town.capacities[player]
        self.agreed[player] = incident

    cdef void salvage(self) noexcept nogil:
        """Take up all the trials, then call ambulances back until no incident has lost by it.

        A large town's trials are one group, which nearly always leaves some incident short.
        """
        cdef Py_ssize_t i, j, old
        cdef bint settled = False
        for j in range(self.game.widest):
            self.scores[j] = min(self.spare[j], 0.0)
        for i in range(self.game.players):
            old, j = <Py_ssize_t>self.heard_actions[i], <Py_ssize_t>self.heard_trials[i]
            if old != j and (self.matters(old) or self.matters(j) and not self.undecided(j)):
                self.send(i, j)
        while not settled:
            settled = True
            for i in range(self.game.players):
                old = <Py_ssize_t>self.heard_actions[i]
                if old != self.agreed[i] and self.spare[old] < self.scores[old]:
                    self.send(i, old)
                    settled = False

    cdef void answer_overdue(self, uint64_t salt) noexcept nogil:
        """Overdue calls take the idle ambulances that tried them, until they have seats enough."""
        cdef Py_ssize_t i, j, k, old, players = self.game.players
        for k in range(players):
            i = (salt % players + k) % players
            old, j = <Py_ssize_t>self.agreed[i], <Py_ssize_t>self.heard_trials[i]
            if old == UNHEARD or self.matters(old) or self.town.capacities[i] == 0:
                continue
            if self.urgency(j) > 0:
                self.send(i, j)

    cdef inline double urgency(self, Py_ssize_t incident) noexcept nogil:
        """Positive, and at most 1, if it is overdue and the agreed moves leave it short."""
        cdef double overdue = self.prices.of[incident].waited - self.settings.patience
        if self.spare[incident] >= 0 or self.prices.out_to_tender(incident):
            return 0
        return min(overdue / self.settings.urgent_rounds, 1.0)

    cdef bint is_spare(self, Py_ssize_t player) noexcept nogil:
        return self.spare[<Py_ssize_t>self.agreed[player]] >= self.town.capacities[player]

    # The actions.

    cdef int adopt(
        self, Incremental trials, Py_ssize_t first, Py_ssize_t last, vec* work
    ) except -1 nogil:
        cdef Py_ssize_t i, old, new
        if LANES != 1 or trials.round.number == 0:
            return 0
        self.agree(trials.round.salt, work)
        for i in range(first, last):
            old, new = self.action_of(i), <Py_ssize_t>self.agreed[i]
            if self.prices.any_tender and not self.matters(old):
                # A bid is neither late nor noisy.
                trials.actions[i] = splat(
                    best_of(<double*>trials.payoffs + i * self.game.widest, self.game.widest)
                )
            if new == old and not self.matters(old):
                self.offer(trials, i)
            if new == old or self.travel(i)[new] == INFINITY:
                if self.travel(i)[old] == INFINITY:
                    new = self.nearest(i, False)
                else:
                    new = self.lone_move(trials, i)
            self.actions[i] = splat(new)
        return 0

    cdef void offer(self, Incremental trials, Py_ssize_t i) noexcept nogil:
        """An idle ambulance tries the overdue call that pays it best, if any pays.

        Urgency takes a call's price to the highest by equal factors, so near ones offer first.
        """
        cdef Py_ssize_t j
        cdef double urgency, price, worth, highest = self.highest_price(i)
        cdef double best = self.margin - self.travel(i)[self.action_of(i)]
        for j in range(self.game.widest):
            urgency = self.urgency(j)
            if urgency > 0:
                price = min(self.scale(highest) * self.prices.of[j].value, highest)
                worth = self.worth(i, j, pow(price, 1 - urgency) * pow(highest, urgency))
                if worth > best:
                    best, trials.actions[i] = worth, splat(j)

    cdef Py_ssize_t lone_move(self, Incremental trials, Py_ssize_t i) noexcept nogil:
        cdef Py_ssize_t j, old = self.action_of(i), new = <Py_ssize_t>self.heard_trials[i]
        cdef double highest, gain
        if not self.matters(old):
            if not self.matters(new) or self.turns[new].comer != i or self.undecided(new):
                new = self.nearest(i, True)
        elif self.turns[old].leaver != i or self.prices.offers[old].dwindled:
            return old
        elif first_lane(uniform(&trials.round, i, ADOPTION, 0)) * self.game.players < (
            self.settings.full_searches
        ):
            new, highest = old, self.highest_price(i)
            for j in range(self.game.widest):
                if self.worth(i, j, highest) > self.worth(i, new, highest):
                    new = j
        else:
            new = <Py_ssize_t>first_lane(trials.actions[i])
            if self.matters(new) and self.turns[new].comer != i:
                return old
        if new == old:
            return old
        highest = self.highest_price(i)
        gain = self.worth(i, new, highest) - self.worth(i, old, highest)
        return new if self.worth_it(gain, trials.units + i) else old

    cdef inline double worth(self, Py_ssize_t player, Py_ssize_t j, double price) noexcept nogil:
        """An incident's payoff against the agreed actions."""
        cdef double waiting = -self.spare[j]
        if j == self.agreed[player]:
            waiting += self.town.capacities[player]
        elif self.prices.out_to_tender(j):
            waiting = 0
        return price * self.seated(player, waiting) - self.travel(player)[j]
