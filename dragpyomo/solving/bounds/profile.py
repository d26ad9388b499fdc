"""The strategies of a certificate, at any history."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from dragpyomo.dynamics.beliefs import posterior, surviving
from dragpyomo.dynamics.players import SOLE
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.stage import Outcome
from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.evaluation.lineage import Lineage
from dragpyomo.evaluation.profile import Profile
from dragpyomo.proofs.certificate import Certificate
from dragpyomo.support.arrays import Floats, one_hot

if TYPE_CHECKING:
    from dragpyomo.solving.bounds.playbook import MixedPoints, Mixture, Playbook


class BoundsProfile(Profile):
    """The Defender plays the best mixture of points at the belief. The Attacker keeps a promise.

    Choosing the best cut afresh at each belief would not be safe for the Attacker: a Defender who
    left its strategy could steer that belief.
    """

    def __init__(
        self,
        certificate: Certificate | None,
        origin: Position,
        root: Position,
        prior: Floats,
        graph: StateGraph | None = None,
    ) -> None:
        #: None if the game is over at `root`.
        self.certificate = certificate
        #: Where the certificate's states are numbered from: `root`, or a position before it.
        self.origin, self.root, self.prior = origin, root, prior
        if graph is not None:
            self.graph = graph

    @cached_property
    def graph(self) -> StateGraph:
        return StateGraph(self.origin)

    @cached_property
    def playbook(self) -> Playbook:
        from dragpyomo.solving.bounds.playbook import Playbook  # Numba is slow to load.

        assert self.certificate
        return Playbook(self.certificate, self.graph)

    def attacker(self, position: Position) -> Floats:
        return self._moments[position].commitment[0]

    def defender(self, position: Position, type_: int) -> Floats:
        moment = self._moments[position]
        if moment.belief[type_] > 0:
            return np.asarray(moment.tau[type_])
        return one_hot(int(moment.worth[type_].argmax()), moment.worth.shape[1])

    def belief(self, position: Position) -> Floats:
        return self._moments[position].belief

    def values(self, position: Position) -> Floats:
        return self._moments[position].promise

    def bounds(self, position: Position) -> tuple[float, float]:
        moment = self._moments[position]
        is_possible = moment.belief > 0
        upper = float(moment.promise[is_possible] @ moment.belief[is_possible])
        return self.playbook.value(moment.points), upper

    def corner_bounds(self) -> tuple[Floats, Floats]:
        """For each type, what the certificate shows of the value at `root` if it were known."""
        assert self.certificate
        state, attack = self.graph.find(self.root.t, self.root.state), self.certificate.attack
        defence, types = self.certificate.defence, len(self.prior)
        corners = np.flatnonzero(defence.state == state)[:types]
        return defence.value[corners], attack.promise[attack.state == state].min(0)

    @cached_property
    def _moments(self) -> Lineage[_Moment]:
        opening = {self.certificate.cut: 1.0} if self.certificate else None
        return Lineage(self.root, _Moment(self, self.root, self.prior, opening), _Moment.after)

    def __reduce__(self) -> tuple[Any, ...]:
        return BoundsProfile, (self.certificate, self.origin, self.root, self.prior)


@dataclass(eq=False)
class _Moment:
    """What both players know at a position. Each part is worked out when first needed."""

    profile: BoundsProfile
    position: Position
    belief: Floats
    #: The cuts that the Attacker has promised to keep to, unless it has left its own strategy.
    inherited: Mixture | None
    #: The points that the Defender counted on, unless it has left its own strategy.
    counted_on: MixedPoints | None = None

    @cached_property
    def state(self) -> int:
        return self.profile.graph.find(self.position.t, self.position.state)

    @cached_property
    def mixture(self) -> Mixture:
        return self.inherited or {self.profile.playbook.best_cut(self.state, self.belief): 1.0}

    @cached_property
    def promise(self) -> Floats:
        return self.profile.playbook.promise(self.state, self.mixture)

    @cached_property
    def commitment(self) -> tuple[Floats, dict[int, Mixture]]:
        """σ, and the mixture to keep to after each successor that σ leads to."""
        sigma, moves = np.zeros(len(self.position.stage.moves)), self.position.stage.successor_move
        onward: dict[int, Mixture] = defaultdict(lambda: defaultdict(float))
        for cut, share in self.mixture.items():
            play, terms = self.profile.playbook.play(self.state, cut)
            sigma += share * play
            for successor, following, weight in terms:
                onward[successor][following] += share * play[moves[successor]] * weight
        return sigma / sigma.sum(), {
            successor: {cut: weight / total for cut, weight in mixture.items() if weight}
            for successor, mixture in onward.items()
            if (total := sum(mixture.values()))
        }

    @cached_property
    def worth(self) -> Floats:
        """What each type can earn with each allocation, against the Attacker's commitment."""
        (sigma, onward), stage, graph = self.commitment, self.position.stage, self.profile.graph
        worth = np.tensordot(sigma, self.position.rewards[:, SOLE], 1)
        _, _, children = graph.successors(self.state)
        for successor, mixture in onward.items():
            promise = self.profile.playbook.promise(children[successor], mixture)
            played = sigma[stage.successor_move[successor]]
            chances = graph.discount * played * stage.chances[successor]
            worth += chances * np.nan_to_num(promise)[:, None]
        return worth

    @cached_property
    def points(self) -> MixedPoints:
        playbook = self.profile.playbook
        if self.position == self.profile.root:
            return playbook.opening
        return playbook.best_points(self.state, self.belief, self.counted_on)

    @cached_property
    def tau(self) -> Floats:
        return self.profile.playbook.tau(self.state, self.points)

    def after(self, outcome: Outcome, child: Position) -> _Moment:
        belief = posterior(self.belief, self.tau, outcome.likelihood)
        if belief is None:
            # Suspect the types that were ruled out and would allocate so, if there are any.
            would = outcome.likelihood[np.arange(len(self.belief)), self.worth.argmax(1)]
            suspects = would * (self.belief == 0)
            belief = surviving(suspects if suspects.any() else self.belief, outcome.likelihood)
        if (successor := outcome.successor) is None:
            return _Moment(self.profile, child, belief, None)
        points = self.profile.playbook.next_points(self.state, self.points, successor)
        return _Moment(self.profile, child, belief, self.commitment[1].get(successor), points)
