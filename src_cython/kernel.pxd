# The contract between the round loop and the games, memories and rules.
#
# Beliefs and payoffs are flat arrays of `cells` vecs: player 0's actions, then player 1's, ...
# These objects never change once made, so threads share them; the engine owns all state. Only a
# simulator's own copy of a game is ever edited.

from libc.stdint cimport int64_t, uint64_t

from simd cimport bits, vec

include "owner.pxd"


cdef struct Ramp:
    double start
    double end
    int64_t rounds

cdef struct Units:  # the scale of one player's payoffs, measured from its own tables
    double spread  # how much its payoffs differ between actions
    double least_gap
    double best  # no payoff is higher
    double worst  # none is lower, unless it breaks a hard constraint
    double hard_base  # a broken one costs hard_base + penalty * hard_range
    double hard_range
    double hard_tables  # how many of its tables forbid something

cdef struct Span:  # what an edit overwrites
    int64_t target  # one of the game's arrays, or in a constraint game one of its constraints
    int64_t start
    int64_t count

cdef struct Round:
    int64_t number  # from 0
    uint64_t salt  # with a stream, fixes this round's random draws
    double temperature
    double penalty  # the share of the game's penalty that applies
    const double* penalties  # NULL, unless each player of a constraint game has a share of its own
    const bits* streams  # one per player, then one that all share
    const vec* actions  # if every belief is certain, those actions; else NULL
    const Units* units  # one per player, if the rule uses them; else NULL

cdef struct Turn:
    const Round* round
    Py_ssize_t player
    Py_ssize_t players
    Py_ssize_t n  # actions
    const vec* payoffs  # -inf where an action cannot be played
    double tie_floor
    vec last  # the player's previous action
    vec* state  # the rule's own, kept between rounds and zero at first
    vec* weights  # n vecs to work in


cdef class Game(Owner):
    cdef readonly Py_ssize_t players
    cdef readonly Py_ssize_t cells
    cdef Py_ssize_t widest  # the most actions that a player has
    cdef const int64_t* offsets  # player i's cells are offsets[i] to offsets[i + 1]
    cdef Py_ssize_t pieces  # independent parts of expect(), for threads to share
    cdef bint by_player  # piece i is player i's payoffs
    cdef bint shifts  # two players, and shift() is implemented
    cdef bint bars_actions  # a payoff of -inf may mark an action that cannot be played
    cdef readonly bint runs_user_code  # which may be slow, and must see subnormal numbers as usual
    cdef Py_ssize_t workspace  # vecs of `work` that expect() and utility() need
    cdef readonly double cost  # arithmetic steps in expect(), roughly
    cdef readonly double tie_floor  # payoffs of about this size may cancel to rounding error
    cdef readonly double penalty  # for a person left behind, or a hard constraint broken
    cdef tuple arguments  # the constructor's
    cdef double** targets  # in an editable copy, the data of its arrays
    # The most that a payoff changes for each unit of chance that a belief moves; inf if not known.
    cdef double sensitivity

    # Write the expected payoffs that belong to pieces first to last - 1.
    cdef int expect(
        self, const Round* round, const vec* beliefs, vec* payoffs,
        Py_ssize_t first, Py_ssize_t last, vec* work,
    ) except -1 nogil

    # Update a player's payoffs after the belief about the other moved by `gain` towards `seen`.
    cdef void shift(self, Py_ssize_t player, vec* payoffs, vec seen, vec gain) noexcept nogil

    cdef int utility(self, const vec* actions, vec* result, vec* work) except -1 nogil

    # The same utility, and each player's own payoff.
    cdef int outcome(self, const vec* actions, vec* utility, vec* own, vec* work) except -1 nogil

    # A change calls write() for each of its spans, and then revise().
    cdef void write(self, const Span* span, const double* values) noexcept nogil
    cdef void revise(self, double tie_floor, double penalty) noexcept nogil

    # How many players keep something worked out from this target, and who they are.
    cdef Py_ssize_t players_in(self, Py_ssize_t target, const int64_t** players) noexcept nogil


cdef class Memory:
    # The state about a player is `fixed + per_action * n` vecs, the forgetting factor first.
    cdef readonly Py_ssize_t fixed
    cdef readonly Py_ssize_t per_action
    cdef bint linear  # observe() moves the belief straight towards the action seen
    cdef bint steady  # ... by the same share every time
    cdef bint myopic  # ... which is all the way

    # `belief` holds the prior's probabilities, and `weight` is what its weights summed to.
    # `stream` is that of the player observed, so that all who observe it make the same draws.
    cdef void start(
        self, const vec* belief, vec* state, Py_ssize_t n, vec weight, bits stream
    ) noexcept nogil

    # Count an action. A linear memory returns its gain: the share of the way that it moved.
    cdef vec observe(self, vec* belief, vec* state, Py_ssize_t n, vec seen) noexcept nogil


cdef class Rule(Owner):
    cdef readonly Memory memory
    # Turn.state is `fixed + per_action * n` vecs.
    cdef Py_ssize_t fixed
    cdef Py_ssize_t per_action
    cdef const Units* units
    cdef bint responds  # after round 0, choose() is a best or smooth response to the payoffs alone
    # It learns from its own rewards alone, and its payoffs only say which actions can be played.
    cdef bint measures
    cdef double inertia
    cdef Ramp temperature
    cdef Ramp penalty

    # For a rule with units: about the player's temperature, or less; 0 for a best response.
    cdef vec temperature_for(
        self, const Round* round, Py_ssize_t player, const vec* state
    ) noexcept nogil

    # The action that the player wants; the engine applies inertia.
    cdef vec choose(self, const Turn* turn) noexcept nogil

    # If it measures: after each round, count the reward of the action played. The state starts with
    # a forgetting factor, which is reported.
    cdef void learn(self, vec* state, Py_ssize_t n, vec action, vec reward) noexcept nogil

    # After choose(), for a recording: overwrite `chances` with those that it drew from.
    cdef void chances(self, const Turn* turn, vec* chances) noexcept nogil
