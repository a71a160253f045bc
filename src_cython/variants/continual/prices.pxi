# What a seat at each incident is worth to continual play's trials. The whole penalty would freeze
# them. Every ambulance works the prices out for itself, from the announcements alone.
#
# A price rises gently while the trials leave its incident short, as in an auction, so that near
# ambulances come before far ones. That is too slow for a new call, which goes to tender instead:
# idle ambulances bid with their trials, and the price is bisected until just enough of them do.
# A call that stays short in spite of both is overdue, and takes any idle ambulance that offers.
#
# Needs Disaster, Adopting and UNHEARD.

cdef enum:  # the stages of a tender
    NO_TENDER = 0
    BRACKETING = 1
    BISECTING = 2
    CLOSED = 3  # in this round

cdef enum:
    MOST_NEW_CALLS = 3  # in a round; more would go on outbidding each other at tender

cdef struct Price:  # all doubles, since agents save them
    double value  # as a payoff; 0 until the incident has had casualties
    double step  # the share by which it moves next
    double direction  # of its last move
    double tender
    double casualties  # a round ago
    double waited  # the rounds for which the actions have left it short

cdef struct Seats:  # that some ambulances bring to an incident
    double total
    double smallest

cdef struct Offers:
    Seats taken  # by the actions
    Seats tried
    Seats bid  # the trials of idle ambulances
    bint dwindled  # it has just lost casualties, perhaps to an ambulance that is about to leave


cdef inline void bring(Seats* seats, double capacity) noexcept nogil:
    seats.total += capacity
    seats.smallest = min(seats.smallest, capacity)


cdef inline double wanted(const Seats* seats, double people) noexcept nogil:
    """1 if they are too few, -1 if one of the ambulances could be spared, and otherwise 0."""
    return (seats.total < people) - (seats.total - seats.smallest >= people)


cdef class Prices(Owner):
    cdef Price* of  # each incident's, and then one whose value is that of the last tender won
    cdef Offers* offers
    cdef Py_ssize_t incidents
    cdef bint any_idle, any_tender

    def __init__(self, Py_ssize_t incidents):
        self.incidents = incidents
        self.of = <Price*>self.zeros(incidents + 1, sizeof(Price))
        self.offers = <Offers*>self.zeros(incidents, sizeof(Offers))

    cdef inline double last_won(self) noexcept nogil:
        """0 if no tender has been won yet."""
        return self.of[self.incidents].value

    cdef inline bint out_to_tender(self, Py_ssize_t incident) noexcept nogil:
        return NO_TENDER < self.of[incident].tender < CLOSED

    cdef void count(
        self, Disaster game, const double* actions, const double* trials
    ) noexcept nogil:
        cdef Py_ssize_t i, j, action, trial
        cdef Offers* offers
        for j in range(self.incidents):
            offers = self.offers + j
            offers.taken.total = offers.tried.total = offers.bid.total = 0
            offers.taken.smallest = offers.tried.smallest = offers.bid.smallest = INFINITY
            offers.dwindled = game.casualties[j] < self.of[j].casualties
        self.any_idle = False
        for i in range(game.players):
            action, trial = <Py_ssize_t>actions[i], <Py_ssize_t>trials[i]
            if action == UNHEARD or game.capacities[i] == 0:
                continue
            bring(&self.offers[action].taken, game.capacities[i])
            bring(&self.offers[trial].tried, game.capacities[i])
            if game.casualties[action] == 0:
                bring(&self.offers[trial].bid, game.capacities[i])
                self.any_idle = True

    cdef bint move(self, Disaster game, const Adopting* settings) noexcept nogil:
        """After count(). Returns whether a tender has closed."""
        cdef Py_ssize_t j, grown = 0
        cdef bint any_spare = False, closed = False
        cdef double people
        cdef double base = self.last_won() or settings.base_price * game.penalty / game.players
        # Where incidents are few, so are the chains of bids that a hasty price sets off.
        cdef double rise = max(settings.rise, settings.fastest_rise / self.incidents)
        cdef Price* price
        cdef const Offers* offers
        for j in range(self.incidents):
            any_spare |= self.offers[j].tried.total > game.casualties[j]
            grown += game.casualties[j] > self.of[j].casualties
        self.any_tender = False
        for j in range(self.incidents if game.penalty > 0 else 0):
            price, offers, people = self.of + j, self.offers + j, game.casualties[j]
            if price.tender == CLOSED:
                # The winners need something in hand, or their trials would wander off.
                price.value *= 1 + settings.fastest_rise
            if price.tender == CLOSED or people == 0:
                price.tender = NO_TENDER
            if people > price.casualties:
                # Incidents that grow at once share the haste, or they would outbid each other.
                price.step, price.direction = max(settings.fastest_rise / grown, rise), 0
                if price.casualties == 0:
                    price.value = base
                price.tender = BRACKETING * (
                    self.any_idle and grown <= MOST_NEW_CALLS and offers.taken.total < people
                )
            elif price.tender != NO_TENDER:
                self.bisect(j, people, base, game.penalty, settings)
            elif people > 0:
                price.value *= pow(base / price.value, settings.leak * rise)
                if any_spare and offers.tried.total < people:
                    price.value = min(price.value * (1 + price.step), game.penalty)
                    price.step = min(price.step * settings.acceleration, settings.fastest_rise)
                else:
                    price.step = rise
            price.waited = price.waited + 1 if offers.taken.total < people else 0
            if price.tender == CLOSED:
                # Overdue at once, but with no urgency yet, or far ambulances would offer too.
                price.waited = min(price.waited, settings.patience + 1)
            price.casualties = people
            self.any_tender |= price.tender != NO_TENDER
            closed |= price.tender == CLOSED
        return closed

    cdef void bisect(
        self, Py_ssize_t incident, double people, double base, double penalty,
        const Adopting* settings,
    ) noexcept nogil:
        cdef Price* price = self.of + incident
        cdef Py_ssize_t j
        cdef bint hurried
        cdef double missing = people - self.offers[incident].taken.total
        cdef double direction = wanted(&self.offers[incident].bid, missing)
        if price.tender == BISECTING or direction * price.direction < 0:
            price.tender = BISECTING
            hurried = price.step > settings.fastest_rise
            price.step = sqrt(1 + price.step) - 1 if hurried else price.step / 2
        elif price.direction < 0 and not self.last_won() and price.waited >= settings.urgent_rounds:
            # The penalty is far above the times, so each stride is twice the last, in logarithms.
            price.step *= 2 + price.step
        if missing <= 0 or direction > 0 and price.value >= penalty:
            # Others have come, or no idle ambulance can.
            price.value = base
        elif direction < 0 and price.value < TIE_TOLERANCE * base:
            # Several are there already.
            price.value = base
        elif direction != 0 and price.step > settings.rise / 2:
            price.value = min(price.value * pow(1 + price.step, direction), penalty)
            price.direction = direction
            return
        else:
            # The first tender shows how large a price should be, which the penalty may not.
            for j in range(0 if self.last_won() else self.incidents):
                self.of[j].value = min(self.of[j].value, price.value)
            self.of[self.incidents].value = price.value
        price.tender, price.step = CLOSED, settings.rise
