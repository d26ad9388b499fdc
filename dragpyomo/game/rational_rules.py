"""The rules of each kind of game, worked out exactly from the numbers that were written."""

import numpy as np
from flint import fmpq

from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rational import RationalRules
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.dynamics.stage import State
from dragpyomo.game.custom_rules import CustomDynamics
from dragpyomo.game.rules import UNSEEN, MapDynamics
from dragpyomo.game.stakes import Table
from dragpyomo.support.rationals import ONE, ZERO, Rationals, all_as_written, as_written, completed


def rational_rules(dynamics: Dynamics) -> RationalRules:
    if isinstance(dynamics, MapDynamics):
        return _MapRules(dynamics)
    return (_CustomRules if isinstance(dynamics, CustomDynamics) else RationalRules)(dynamics)


class _CustomRules(RationalRules):
    dynamics: CustomDynamics

    def written_chances(self, position: Position) -> list[Rationals]:
        outcomes = position.stage.outcomes
        given = self.dynamics.given_chances(position.state) if outcomes else []
        return [all_as_written(given[o.branch.move][o.branch.state][o.signal]) for o in outcomes]


class _MapRules(RationalRules):
    """The floats of `MapDynamics` say which numbers are 0. The others are products, made anew."""

    dynamics: MapDynamics

    def __init__(self, dynamics: MapDynamics) -> None:
        super().__init__(dynamics)
        allocations = dynamics.stakes.allocations
        worth = all_as_written(dynamics.stakes.worth())
        gives = all_as_written(dynamics.stakes.gives())
        self._gains = worth @ gives.T - all_as_written([v.cost for v in allocations])
        losses = worth * all_as_written(dynamics.keys.threat)
        self._losses = dict(zip(dynamics.keys.asset_nodes, losses.T, strict=True))
        self._looks = [_distribution(allocation.seen_as) for allocation in allocations]

    def running(self, position: Position) -> Rationals:
        if self.dynamics.keys.reward is not None:
            return super().running(position)
        weights = all_as_written([move.weight for move in position.stage.offered])
        return np.asarray(np.multiply.outer(weights, self._gains))

    def terminal(self, state: State) -> Rationals:
        if not self.dynamics.terminal(state).any():
            return super().terminal(state)
        losses: Rationals = self._losses[self.dynamics.label(state)]
        return -losses

    def outcome_chances(self, position: Position) -> Rationals:
        stage = position.stage
        sight = as_written(self.dynamics.sight_from(position.label))
        landings = [_distribution(move.outcomes) for move in stage.offered]
        chances = np.empty((len(stage.outcomes), *stage.running.shape[2:]), object)
        for branch, signal, likelihood, _, number, _ in stage.outcomes:
            unseen = ONE - sight if signal == UNSEEN else ZERO
            seen = np.array([sight * look.get(signal, ZERO) + unseen for look in self._looks])
            arrives = landings[branch.move][branch.landing]
            chances[number] = np.where(likelihood > 0, seen * arrives, np.array(ZERO))
        return chances


def _distribution(table: Table) -> dict[str, fmpq]:
    names, chances = zip(*table, strict=True)
    return dict(zip(names, completed(map(as_written, chances)), strict=True))
