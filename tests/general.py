"""Random games with all that the core allows, written straight against `Dynamics`."""

import math
from dataclasses import dataclass, replace

import numpy as np
from hypothesis import strategies as st

from dragpyomo.dynamics.base_game import BaseGame
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.dynamics.stage import Branch, Signals, Stage


class RandomDynamics(Dynamics):
    """Hidden allocations, chance that depends on the type, menus that vary, and cycles."""

    def __init__(self, game):
        self.seed, self.horizon, self.discount = game.seed, game.horizon, game.discount
        self.prior, self.start = tuple(game.prior), 0
        self.types = tuple("ABC"[: len(game.prior)])

    def build_stage(self, state, is_final):
        size, random = len(self.types), np.random.default_rng([self.seed, state + 1])
        if state < 0:
            return Stage((), (), ("none",), (), np.zeros((0, 1, size, 1)))
        moves, allocations = (
            ("u", "v", "w")[: random.integers(1, 4)],
            "xyz"[: random.integers(1, 4)],
        )
        running = random.integers(-3, 7, (len(moves), 1, size, len(allocations))).astype(float)
        branches = []
        for move in range(0 if is_final else len(moves)):
            # As [landing, signal, type, allocation]. The first landing ends the game.
            shape = (3, 2, size if random.random() < 0.5 else 1, len(allocations))
            weights = random.integers(0, 3, shape) * (random.random((3, 2, 1, shape[3])) < 0.5)
            weights[0, 0] += 1
            chances = np.broadcast_to(weights / weights.sum((0, 1)), (3, 2, size, shape[3]))
            for landing, table in zip(
                [-1, *random.permutation(3)[:2].tolist()], chances, strict=True
            ):
                if (used := table.any((1, 2))).any():
                    signals = Signals(tuple(np.array(["hot", "cold"])[used].tolist()), table[used])
                    branches.append(
                        Branch(move, landing, self.label(landing), 1.0, signals, landing < 0)
                    )
        terminal = self.expected_terminal(branches, running)
        return Stage(moves, moves, tuple(allocations), tuple(branches), running, terminal)

    def terminal(self, state):
        return np.array([-4.0, 2.0, -1.0][: len(self.types)]) * (state < 0)

    def label(self, state):
        return "over" if state < 0 else f"s{state}"


@dataclass(frozen=True)
class RandomGame(BaseGame):
    seed: int
    prior: tuple
    horizon: float
    discount: float = 1.0
    name: str = "random"

    def replace(self, **changes):
        return replace(self, **changes)

    def _build_dynamics(self):
        return RandomDynamics(self)


@st.composite
def general_games(draw, most_histories=200, horizon=None):
    priors = [(1.0,), (0.5, 0.5), (0.2, 0.8), (0.0, 1.0), (0.2, 0.3, 0.5), (0.5, 0.0, 0.5)]
    game = RandomGame(
        seed=draw(st.integers(0, 10**6)),
        prior=draw(st.sampled_from(priors)),
        horizon=horizon or 4,
        discount=draw(st.sampled_from([1.0, 0.8])),
    )
    while math.isfinite(game.horizon) and game.count_histories() > most_histories:
        game = game.replace(horizon=game.horizon - 1)
    return game
