import numpy as np
import pytest
import quantecon.game_theory as gt
from catalogue import table
from numpy.testing import assert_allclose

import afffp

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("gain", [None, 0.1])
@pytest.mark.parametrize("shape", [(2, 2), (3, 5), (3, 3, 3), (4, 2, 3, 2), (25, 30)])
def test_beliefs_end_where_quantecons_do(shape, gain):
    game, generator = table(*shape, seed=3), np.random.default_rng(4)
    prior = [generator.dirichlet(np.ones(count)) for count in shape]
    theirs = gt.FictitiousPlay(
        gt.NormalFormGame(np.moveaxis(game.payoffs, 0, -1).copy()), gain=gain
    )
    expected = theirs.play(actions=[row.copy() for row in prior], num_reps=300)
    memory = afffp.Geometric(gain) if gain else afffp.Empirical()
    result = afffp.play(game, afffp.FictitiousPlay(memory, prior=prior), rounds=300)
    assert_allclose(np.hstack(result.beliefs)[0], np.hstack(expected), rtol=0, atol=1e-10)
