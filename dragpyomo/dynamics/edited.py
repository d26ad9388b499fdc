"""A game whose rewards and chances were changed history by history, as in an edited model."""

from dataclasses import replace

import numpy as np

from dragpyomo.dynamics.players import SOLE
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.dynamics.stage import Signals, Stage, State
from dragpyomo.dynamics.tree import Tree
from dragpyomo.support.arrays import Floats
from dragpyomo.support.tolerances import NEGLIGIBLE


def edit_notice(has_other_numbers: bool, has_other_edits: bool) -> str:
    """How a model that was solved differs from its game. It is empty if it does not."""
    changes = ["rewards or chances"] * has_other_numbers
    changes += ["constraints or objective"] * has_other_edits
    return (
        f"This solution is of an edited model, whose {' and whose '.join(changes)} were changed. "
        "Its figures need not be those of the game itself."
    ) * bool(changes)


def tree_numbers(tree: Tree) -> tuple[Floats, Floats]:
    """Each position's rewards end to end, in the tree's order, and each one's chances."""
    rewards = [position.rewards.ravel() for position in tree.positions]
    chances = [position.stage.chances.ravel() for position in tree.positions]
    return np.concatenate([[], *rewards]), np.concatenate([[], *chances])


class EditedDynamics(Dynamics):
    """The game of a tree, with other numbers in place of its `tree_numbers`."""

    is_markov = is_stationary = False

    def __init__(self, tree: Tree, rewards: Floats, chances: Floats) -> None:
        self.original = original = tree.root.dynamics
        self.types, self.prior, self.start = original.types, original.prior, original.start
        self.horizon, self.discount = original.horizon, original.discount
        self.shows_allocations = original.shows_allocations
        self.rewards = _by_position(tree, rewards, [at.rewards for at in tree.positions])
        self.chances = _by_position(tree, chances, [at.stage.chances for at in tree.positions])

    @property
    def conserves_probability(self) -> bool:
        """Whether the chances of each move's outcomes still sum to 1."""
        for position, chances in self.chances.items():
            change = np.zeros(position.rewards[:, SOLE].shape)
            np.add.at(change, position.stage.successor_move, chances - position.stage.chances)
            if np.abs(change).max() > NEGLIGIBLE:
                return False
        return True

    def build_stage(self, state: State, is_final: bool) -> Stage:
        return self.original.build_stage(state, is_final)

    def terminal(self, state: State) -> Floats:
        return self.original.terminal(state)

    def label(self, state: State) -> str:
        return self.original.label(state)

    def ending(self, state: State, type_: int) -> str:
        return self.original.ending(state, type_)

    def running(self, t: int, state: State, position: Position | None = None) -> Floats:
        if position in self.rewards:
            return self.rewards[position] - position.stage.expected_terminal
        return self.original.running(t, state, position)

    def stage_at(self, position: Position) -> Stage:
        stage = super().stage_at(position)
        if position not in self.chances:
            return stage
        rows, branches = iter(self.chances[position]), []
        for branch in stage.branches:
            if not branch.ends:
                names = branch.signals.names
                signals = Signals(names, np.array([next(rows) for _ in names]))
                branch = branch._replace(probability=1.0, signals=signals)
            branches.append(branch)
        return replace(stage, branches=tuple(branches))


def _by_position(tree: Tree, numbers: Floats, originals: list[Floats]) -> dict[Position, Floats]:
    """The parts of `numbers` that differ from the originals."""
    parts = np.split(numbers, np.cumsum([original.size for original in originals]))
    triples = zip(tree.positions, originals, parts, strict=False)
    return {at: new.reshape(old.shape) for at, old, new in triples if (new != old.ravel()).any()}
