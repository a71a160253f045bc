"""Check a result by working it out again in plain Python, with none of afffp's arithmetic."""

import pytest
import reference

import afffp


def recounted(game, actions):
    return pytest.approx(reference.utility(game, tuple(map(int, actions))), rel=1e-9)


def check_plan(game, found):
    """The solution, if its utility is that of its actions, and is within its bound."""
    assert found.utility == recounted(game, found.actions)
    assert found.bound is None or found.utility <= found.bound
    return found


def check_play(game, result):
    """The result, if the last utility of its last run is that of the actions played."""
    if isinstance(game, afffp.ChangingGame):
        game = game.at(result.utility.shape[1] - 1)
    assert result.utility[-1, -1] == recounted(game, result.actions[-1])
    return result
