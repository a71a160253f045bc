"""The round loop with all games, memories and rules, built once per instruction set and layout."""

cimport cython  # no-cython-lint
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

# The arithmetic that everything else is written in.
include "tolerances.pxi"
include "owner.pxi"
include "splitmix.pxi"
include "random.pxi"
include "fast/rows.pxi"
include "fast/exp2.pxi"
include "fast/leads.pxi"
include "normal.pxi"

# The paper. Start with round.pxi.
include "method/memory.pxi"
include "method/adaptive.pxi"
include "method/rule.pxi"
include "method/responses.pxi"
include "method/fictitious_play.pxi"
include "method/game.pxi"
include "method/normal_form.pxi"
include "method/vehicle.pxi"
include "method/disaster.pxi"
include "method/disaster_exact.pxi"
include "method/state.pxi"
include "method/round.pxi"

# Other memories, rules and games.
include "variants/memories/empirical.pxi"
include "variants/memories/geometric.pxi"
include "variants/memories/self_tuning.pxi"
include "variants/memories/particle_filter.pxi"
include "variants/rules/chances.pxi"
include "variants/rules/best_response.pxi"
include "variants/rules/joint_strategy.pxi"
include "variants/rules/regret_matching.pxi"
include "variants/rules/log_linear.pxi"
include "variants/rules/hedge.pxi"
include "variants/rules/annealed_play.pxi"
include "variants/rules/thompson.pxi"
include "variants/games/constraint.pxi"
include "variants/games/constraint_units.pxi"

# Shortcuts, which change no action.
include "fast/unrolled.pxi"
include "fast/totals/pair_tables.pxi"
include "fast/totals/base.pxi"
include "fast/totals/kinds.pxi"
include "fast/incremental.pxi"
include "fast/settled.pxi"

# Other rounds.
include "variants/continual/rule.pxi"
include "variants/continual/adoption.pxi"
include "variants/continual/graphs.pxi"
include "variants/continual/tasks.pxi"
include "variants/continual/prices.pxi"
include "variants/continual/ambulances.pxi"
include "variants/continual/engine.pxi"
include "variants/measured.pxi"
include "variants/lineup.pxi"

# What Python calls: many runs, one agent, one stream, and users' own code.
include "drivers/engines.pxi"
include "drivers/driver.pxi"
include "drivers/changes.pxi"
include "drivers/recorder.pxi"
include "drivers/simulator.pxi"
include "drivers/agent.pxi"
include "drivers/bandit.pxi"
include "drivers/stream.pxi"
include "drivers/custom/memory.pxi"
include "drivers/custom/rule.pxi"
include "drivers/custom/game.pxi"
include "drivers/custom/compiled_game.pxi"
include "drivers/custom/batch.pxi"
include "drivers/custom/lockstep.pxi"

# Smooth fictitious play in single precision, which changes no action either.
include "fast/guarded/columns.pxi"
include "fast/guarded/estimates.pxi"
include "fast/guarded/draw.pxi"
include "fast/guarded/suitability.pxi"
include "fast/guarded/simulator.pxi"

lanes = <int>LANES
