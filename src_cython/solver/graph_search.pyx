"""The moves of `solve` on a constraint graph. afffp/solving/graphs decides when to make which."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, ceil, exp, fabs, log2, pow
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from draws cimport uniform

include "owner.pxi"
include "copies.pxi"
include "graphs/cost_graph.pxi"
include "graphs/replies.pxi"
include "graphs/local_search.pxi"
include "graphs/kicks.pxi"
include "graphs/elimination_order.pxi"
include "graphs/block_moves.pxi"
