"""The paper's strategies: z and η normalised, with uniform play wherever they are zero."""

import numpy as np

from dragpyomo.dynamics.beliefs import posterior, surviving
from dragpyomo.dynamics.layer import Side
from dragpyomo.dynamics.players import ATTACKER, DEFENDER, SOLE, Player
from dragpyomo.dynamics.position import Position
from dragpyomo.evaluation import induction
from dragpyomo.evaluation.profile import Profile
from dragpyomo.formulation.problem import Problem
from dragpyomo.support.arrays import Floats, offsets
from dragpyomo.support.tolerances import DUST, NEGLIGIBLE, SOLVER_RESOLUTION

FLOWS = {DEFENDER: "z", ATTACKER: "eta"}


class TableProfile(Profile):
    """A Nash equilibrium, given optimal z, η and q as flat arrays in the tree's order."""

    def __init__(self, problem: Problem, variables: dict[str, Floats]) -> None:
        self.problem, self.tree, self.root = problem, problem.tree, problem.tree.root
        self.variables = {name: variables[name] for name in ("z", "eta", "q")}
        #: For each player and layer, as [action, type]: z or η, and τ or σ.
        self.flows: dict[Player, list[Floats]] = {}
        self.strategies: dict[Player, list[Floats]] = {}
        for player, name in FLOWS.items():
            sides = [layer[player] for layer in self.tree.layers]
            numbers = np.where(variables[name] > DUST, variables[name], 0.0)
            parts = _by_layer(numbers, [side.types * side.is_real.sum() for side in sides])
            self.flows[player] = [*map(_by_action, sides, parts)]
            self.strategies[player] = [*map(_strategy, sides, self.flows[player])]
        # If the game is over at the start, (21) has a q there, though no layer does.
        q = variables["q"][:0] if self.root.ended else variables["q"]
        self.q = _by_layer(q.reshape(-1, len(self.tree.types)), [*map(len, self.tree.levels)])
        self._values: dict[int, Floats] = {}

    def attacker(self, position: Position) -> Floats:
        return np.asarray(self._at(self.strategies, ATTACKER, position)[SOLE])

    def defender(self, position: Position, type_: int) -> Floats:
        return np.asarray(self._at(self.strategies, DEFENDER, position)[type_])

    def flow(self, player: Player, position: Position) -> Floats:
        """z or η, as [type, action]."""
        return self._at(self.flows, player, position)

    def belief(self, position: Position) -> Floats:
        """A signal that had no chance leaves the belief as it was."""
        belief = self.problem.belief
        for parent, outcome in position.steps:
            belief = self._standing(parent, belief)
            tau = self._at(self.strategies, DEFENDER, parent)
            after = posterior(belief, tau, outcome.likelihood)
            belief = surviving(belief, outcome.likelihood) if after is None else after
        return belief if position.ended else self._standing(position, belief)

    def values(self, position: Position) -> Floats:
        """Other edits may forbid a best response, so then each type keeps to its own strategy."""
        depth, row, _ = self.tree.locate(position)
        if depth not in self._values:
            tree, side = self.tree, self.tree.layers[depth][DEFENDER]
            start = np.ones((len(tree.levels[depth]), 1))
            moves = induction.flows(tree, ATTACKER, self.strategies[ATTACKER], start, depth)
            tau = self.strategies[DEFENDER] if self.has_other_edits else None
            values = induction.action_values(tree, DEFENDER, moves, tau)[0]
            self._values[depth] = side.total(tau[depth] * values) if tau else side.best(values)
        return np.asarray(self._values[depth][row])

    def bounds(self, position: Position) -> tuple[float, float]:
        return induction.earned_bounds(self.tree.subtree(position), self)

    def guarantee(self, player: Player) -> float:
        """The payoff of one of the two strategies against a best response."""
        return induction.guarantee(self.tree, player, self.strategies[player], self.problem.belief)

    def _at(self, tables: dict[Player, list[Floats]], player: Player, position: Position) -> Floats:
        depth, _, actions = self.tree.locate(position, player)
        return np.asarray(tables[player][depth][actions].T)

    def _standing(self, position: Position, by_bayes: Floats) -> Floats:
        """The belief that holds at a position, given what Bayes' rule makes it."""
        return by_bayes


class EditedProfile(TableProfile):
    """The strategies of a model whose flow rows may have been changed, so z gives the beliefs."""

    may_be_edited = True

    def __init__(self, problem: Problem, variables: dict[str, Floats], other_edits: bool) -> None:
        super().__init__(problem, variables)
        self.has_other_edits = other_edits

    def _standing(self, position: Position, by_bayes: Floats) -> Floats:
        mass = self.flow(DEFENDER, position).sum(1)
        return mass / mass.sum() if position.t and mass.sum() > SOLVER_RESOLUTION else by_bayes


def _by_layer(numbers: Floats, sizes: list[int]) -> list[Floats]:
    if len(numbers) != sum(sizes):
        raise ValueError(f"The tree needs {sum(sizes)} numbers, not {len(numbers)}.")
    return np.split(numbers, offsets(sizes)[1:])[:-1]


def _by_action(side: Side, numbers: Floats) -> Floats:
    """A layer's variables as [action, type]."""
    table = np.zeros((len(side.owner), side.types))
    table[side.in_model_order] = numbers
    return table


def _strategy(side: Side, flow: Floats) -> Floats:
    """(14): each type's flow normalised, or uniform where it has none."""
    kept = flow * (flow > NEGLIGIBLE * side.total(flow)[side.owner])
    kept += (side.total(kept)[side.owner] == 0) & side.is_real[:, None]
    return np.asarray(kept / side.total(kept)[side.owner])
