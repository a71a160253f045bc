"""The round loop with all games, memories and rules, built once per instruction set and layout."""

from cpython.buffer cimport PyBUF_STRIDES  # no-cython-lint
from cpython.exc cimport PyErr_CheckSignals  # no-cython-lint
from cpython.long cimport PyLong_AsLongAndOverflow  # no-cython-lint
from cpython.object cimport PyObject  # no-cython-lint
from cpython.sequence cimport PySequence_Fast_GET_SIZE, PySequence_Fast_ITEMS  # no-cython-lint
from libc.math cimport INFINITY, M_LN2, M_LOG2E, NAN, fabs, log, log2, pow, sqrt  # no-cython-lint
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint64_t  # no-cython-lint
from libc.stdlib cimport qsort  # no-cython-lint
from libc.string cimport memcmp, memcpy  # no-cython-lint

from host cimport *  # no-cython-lint
from simd cimport *  # no-cython-lint
from singles cimport *  # no-cython-lint

include "tolerances.pxi"
include "owner.pxi"
include "stages.pxi"
include "splitmix.pxi"
include "random.pxi"
include "rows.pxi"
include "exp2.pxi"

include "memories/base.pxi"
include "memories/empirical.pxi"
include "memories/geometric.pxi"
include "memories/adaptive.pxi"
include "memories/self_tuning.pxi"
include "memories/particle_filter.pxi"
include "memories/custom.pxi"

include "rules/base.pxi"
include "rules/responses.pxi"
include "rules/fictitious_play.pxi"
include "rules/best_response.pxi"
include "rules/joint_strategy.pxi"
include "rules/regret_matching.pxi"
include "rules/log_linear.pxi"
include "rules/hedge.pxi"
include "rules/annealed_play.pxi"
include "rules/continual_play.pxi"
include "rules/custom.pxi"

include "games/base.pxi"
include "games/normal_form.pxi"
include "games/vehicle.pxi"
include "games/disaster.pxi"
include "games/disaster_exact.pxi"
include "games/constraint.pxi"
include "games/constraint_units.pxi"
include "games/custom.pxi"
include "games/compiled_custom.pxi"

include "totals/pair_tables.pxi"
include "totals/base.pxi"
include "totals/kinds.pxi"

include "engine.pxi"
include "continual/adoption.pxi"
include "continual/graphs.pxi"
include "continual/tasks.pxi"
include "changes.pxi"
include "settled.pxi"
include "recorder.pxi"
include "simulator.pxi"
include "agent.pxi"
include "stream.pxi"
include "batch.pxi"
include "lockstep.pxi"

include "guarded/columns.pxi"
include "guarded/estimates.pxi"
include "guarded/draw.pxi"
include "guarded/suitability.pxi"
include "guarded/simulator.pxi"

lanes = <int>LANES
