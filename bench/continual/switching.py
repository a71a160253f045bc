"""What a user pays besides the cost: how often players change their actions."""

import numpy as np

SEED = 2026  # no constant was chosen on it


def moves_of(actions):
    """A player's moves in 1,000 rounds."""
    return 1000 * np.mean(np.diff(actions, axis=0) != 0)


def beside(*moves):
    """To follow a cost in its cell."""
    return f" ({'; '.join(f'{count:.0f}' if count >= 10 else f'{count:.1f}' for count in moves)})"
