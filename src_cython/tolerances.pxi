# Every tolerance of the kernel. Needs nothing.

cdef extern from *:
    # Payoffs this close, relative to their size, tie: some thousands of rounding errors.
    const double TIE_TOLERANCE "1e-12"
    # At a temperature below this share of the best payoff, rounding errors could sway a draw.
    const double COLD_TOLERANCE "1e-6"
    # By how much rounding may have put a belief wrong, after a very long run.
    const double BELIEF_TOLERANCE "1e-9"
    # How far from 1 a user's probabilities may sum: enough for float32, over many updates.
    const double CHANCE_TOLERANCE "1e-5"
    # The least chance that a particle gives an action, so that it can still learn of a return.
    const double LEAST_CHANCE "1e-12"
    # A payoff this small is about to be rounded to zero, and when depends on how it was summed.
    const double VANISHING_PAYOFF "1e-280"
    # Stand-ins for infinity, which would make NaN of a product with zero.
    const double LARGEST_INVERSE_TEMPERATURE "1e308"
    const double LOWEST_PAYOFF "(-1e307)"
    # Thompson sampling's: differences of rewards, and squares of distances, must stay finite.
    const double LARGEST_REWARD "1e306"
    const double MOST_SCALES "1e140"
    # Its scale of the noise shrinks no further than this share of the rewards' range.
    const double LEAST_SCALE "1e-30"
    # Sums of whole numbers are exact below this, and adding it rounds to a whole number.
    const double TWO_TO_52 "0x1p52"
    # How far a draw from leading_bits() may lie from the whole hash's.
    const double ROUGH_DRAW_ERROR "0x1p-31"

    # Guarded play's. The most that rounding changes a float, relative to its size:
    const double SINGLE_ROUNDING "0x1p-24"
    # Well above the floats that round to zero. Its inverse is well below those that overflow.
    const double LEAST_SINGLE "1e-30"
    # What the rough exponential and the subtraction before it may add to an exponent's error.
    const double ROUGH_EXP2_ERROR "1e-5"
    # Up to this error in the exponents, its effect on a draw is as good as linear.
    const double LARGEST_ERROR "0.0625"

cdef enum:
    # Running totals start afresh this often, so they stay within TIE_TOLERANCE / 2 of the truth.
    REFRESH_ROUNDS = 1024
