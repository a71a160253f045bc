"""The search for games of tasks. `Search`, in tasks/search.pxi, has its loop.

A plan costs each player's extra cost, which is what its action costs beyond its cheapest, plus each
task's loss. Given a price for each player, each task can buy its cheapest bundle of players alone:
the Lagrangian relaxation of "a player takes one task".

Every loop here has a count. No call reads a clock, and each adds its operations to `work`.
"""

import numpy as np

cimport cython
from libc.float cimport DBL_EPSILON, DBL_MAX
from libc.math cimport INFINITY, ceil, exp, fabs, fmod, log, log1p, nextafter, pow, rint, sqrt
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from draws cimport next_word, uniform

cdef enum:
    NONE = -1

include "owner.pxi"
include "copies.pxi"
include "tasks/arrays.pxi"
include "tasks/heap.pxi"

# What a plan costs.
include "tasks/objective.pxi"
include "tasks/disaster.pxi"
include "tasks/vehicle.pxi"
include "tasks/plan.pxi"
include "tasks/stage.pxi"

# Prices, and the bound that they give.
include "bounds/offers.pxi"
include "bounds/knapsack.pxi"
include "bounds/disaster_knapsack.pxi"
include "bounds/vehicle_knapsack.pxi"
include "bounds/pool.pxi"
include "bounds/pricing_pass.pxi"
include "bounds/subgradient.pxi"
include "bounds/simplex.pxi"
include "bounds/first_prices.pxi"
include "bounds/pricing.pxi"
include "bounds/subproblems.pxi"

# Plans.
include "tasks/auction.pxi"
include "tasks/districts.pxi"
include "tasks/repair.pxi"
include "tasks/descent.pxi"
include "tasks/returns.pxi"
include "tasks/greedy.pxi"

include "tasks/stopping.pxi"
include "tasks/search.pxi"
