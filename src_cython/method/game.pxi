# What all games share, and the calls by which Python asks a game for payoffs.
# Needs Owner and random.pxi.

cdef enum:
    STEPS_PER_CELL = 10  # the rough cost of choosing and observing, for each action


cdef class Game(Owner):
    """Expected payoffs and the global utility. See kernel.pxd."""

    def __cinit__(self, *arguments):
        self.arguments = arguments

    def __init__(self, offsets, double tie_floor):
        cdef Py_ssize_t i
        self.players = len(offsets) - 1
        self.offsets = <int64_t*>self.borrow(offsets, self.players + 1, False)
        self.cells = self.offsets[self.players]
        for i in range(self.players):
            self.widest = max(self.widest, n_actions(self, i))
        self.pieces = self.players
        self.by_player = True
        self.tie_floor = tie_floor
        self.sensitivity = INFINITY

    cdef int expect(
        self, const Round* round, const vec* beliefs, vec* payoffs,
        Py_ssize_t first, Py_ssize_t last, vec* work,
    ) except -1 nogil:
        raise NotImplementedError

    cdef void shift(self, Py_ssize_t player, vec* payoffs, vec seen, vec gain) noexcept nogil:
        pass

    cdef int utility(self, const vec* actions, vec* result, vec* work) except -1 nogil:
        raise NotImplementedError

    cdef int outcome(self, const vec* actions, vec* utility, vec* own, vec* work) except -1 nogil:
        """For a game in which every player is paid the utility."""
        self.utility(actions, utility, work)
        fill(own, self.players, utility[0])
        return 0

    cdef void write(self, const Span* span, const double* values) noexcept nogil:
        memcpy(self.targets[span.target] + span.start, values, span.count * sizeof(double))

    cdef void revise(self, double tie_floor, double penalty) noexcept nogil:
        self.tie_floor, self.penalty, self.sensitivity = tie_floor, penalty, INFINITY

    cdef Py_ssize_t players_in(self, Py_ssize_t target, const int64_t** players) noexcept nogil:
        return 0

    def editable_copy(self):
        import copy
        cdef Game game = type(self)(*map(copy.deepcopy, self.arguments))
        game.targets = <double**>game.allocate(len(game.arrays), sizeof(double*))
        for k, array in enumerate(game.arrays):
            game.targets[<Py_ssize_t>k] = <double*>contents(array, array.size, True)
        return game

    @property
    def workspace_bytes(self):
        return int(self.workspace) * sizeof(vec)

    @property
    def round_cost(self):
        """The arithmetic steps of a round, roughly, under a simple memory."""
        return self.cost + STEPS_PER_CELL * self.cells

    def measure(self, units):
        """Fill a row of `Units` for each player, if this kind of game can tell them."""
        return False

    def expected_payoffs(self, beliefs, payoffs):
        """Fill each row of flat `payoffs` from that row of `beliefs`."""
        cdef Owner scratch = Owner()
        cdef Py_ssize_t row, cells = self.cells, rows = beliefs.size // cells
        cdef const vec* given = <vec*>contents(beliefs, rows * cells * LANES, False)
        cdef vec* result = <vec*>contents(payoffs, rows * cells * LANES, True)
        cdef vec* work = <vec*>scratch.allocate(self.workspace, sizeof(vec))
        cdef bits* streams = <bits*>scratch.allocate(self.players + 1, sizeof(bits))
        cdef Round round = Round(0, salt_of(0), 0, 1, NULL, streams, NULL, NULL)
        with nogil:
            open_streams(streams, self.players, 0, 0)
            for row in range(rows):
                self.expect(&round, given + row * cells, result + row * cells, 0, self.pieces, work)

    def utilities(self, actions, values, payoffs=None):
        """Fill `values`, and any rows of own `payoffs`, from as many rows of valid `actions`."""
        cdef Owner scratch = Owner()
        cdef Py_ssize_t row, i, rows = len(values), players = self.players
        cdef const int64_t* joint = <int64_t*>contents(actions, rows * players, False)
        cdef vec* result = <vec*>contents(values, rows * LANES, True)
        cdef vec* own = NULL
        if payoffs is not None:
            own = <vec*>contents(payoffs, rows * players * LANES, True)
        cdef vec* played = <vec*>scratch.allocate(players, sizeof(vec))
        # No game's utility works in more than a row, or three joint actions.
        cdef vec* work = <vec*>scratch.allocate(self.widest + 3 * players, sizeof(vec))
        with nogil:
            for row in range(rows):
                for i in range(players):
                    played[i] = splat(joint[row * players + i])
                if own == NULL:
                    self.utility(played, result + row, work)
                else:
                    self.outcome(played, result + row, own + row * players, work)


cdef inline Py_ssize_t n_actions(Game game, Py_ssize_t player) noexcept nogil:
    return game.offsets[player + 1] - game.offsets[player]
