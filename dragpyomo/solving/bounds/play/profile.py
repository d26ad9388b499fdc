"""The strategies of a certificate, at any history."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from dragpyomo.dynamics.beliefs import posterior, surviving
from dragpyomo.dynamics.players import ATTACKER, DEFENDER, SOLE, Player
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.stage import Outcome
from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.evaluation.memories import Memories
from dragpyomo.evaluation.profile import Profile
from dragpyomo.proofs.certificate import Certificate
from dragpyomo.support.arrays import Floats, one_hot

if TYPE_CHECKING:
    from dragpyomo.solving.bounds.play.mixtures import BlindPlay, Mixture, Playbook


class BoundsProfile(Profile):
    """The Defender plays the best mixture of points at the belief. The Attacker keeps a promise.

    Choosing the best cut afresh at each belief would not be safe for the Attacker: a Defender who
    left its strategy could steer that belief.
    """

    def __init__(
        self, certificate: Certificate | None, origin: Position, root: Position, prior: Floats
    ) -> None:
        #: None if the game is over at `root`.
        self.certificate = certificate
        #: Where the certificate's states are numbered from: `root`, or a position before it.
        self.origin, self.root, self.prior = origin, root, prior

    @cached_property
    def graph(self) -> StateGraph:
        return self.certificate.points.graph if self.certificate else StateGraph(self.origin)

    @cached_property
    def playbook(self) -> Playbook:
        from dragpyomo.solving.bounds.play.mixtures import Playbook  # Numba is slow to load.

        assert self.certificate
        return Playbook(self.certificate)

    def attacker(self, position: Position) -> Floats:
        return np.asarray(self._moments[position].sigma[SOLE])

    def defender(self, position: Position, type_: int) -> Floats:
        moment = self._moments[position]
        if moment.belief[type_] > 0:
            return np.asarray(moment.tau[type_])
        return one_hot(int(moment.worth[type_].argmax()), moment.worth.shape[1])

    def belief(self, position: Position) -> Floats:
        return self._moments[position].belief

    def values(self, position: Position) -> Floats:
        return self._moments[position].cuts.payoffs

    def bounds(self, position: Position) -> tuple[float, float]:
        moment = self._moments[position]
        is_possible = moment.belief > 0
        upper = float(moment.cuts.payoffs[is_possible] @ moment.belief[is_possible])
        return moment.points.payoffs.item(), upper

    def corner_bounds(self) -> tuple[Floats, Floats]:
        """For each type, what the certificate shows of the value at `root` if it were known."""
        assert self.certificate
        points, cuts = self.certificate.points, self.certificate.cuts
        state = self.graph.find(self.root.t, self.root.state)
        corners = points.find(np.arange(len(self.prior)), state)
        return points.payoffs[corners, SOLE], cuts.payoffs[cuts.state == state].min(0)

    def stage_lp(self, position: Position, player: Player) -> Any:
        """A player's stage LP over the certificate's guarantees, in Pyomo and the game's units."""
        from dragpyomo.solving.bounds.stage.envelopes import EnvelopeTable
        from dragpyomo.solving.bounds.stage.games import StageGames
        from dragpyomo.solving.bounds.stage.models import StageModel

        book, dynamics = self.playbook, position.dynamics
        game = StageGames(book.blind)[self.graph.find(position.t, position.state)]
        beliefs = dynamics.priors(self.belief(position))
        envelopes = EnvelopeTable(sum(map(len, beliefs.values())), len(self.graph))
        for child in game.children:
            envelopes[child] = book.envelope(player, child)
        view, opposing = game.views(player)[1], beliefs[player.opponent]
        problem = game.stage, view, envelopes.of(game.child), beliefs[player], opposing
        return StageModel(dynamics, player, *problem, book.unit).declared()

    @cached_property
    def _moments(self) -> Memories[_Moment]:
        return Memories(self.root, _Moment(self, self.root, self.prior), _Moment.after)

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in ("certificate", "origin", "root", "prior")}


@dataclass(eq=False)
class _Moment:
    """What both players know at a position. Each part is worked out when first needed."""

    profile: BoundsProfile
    position: Position
    belief: Floats
    #: What each player counted on for this position, unless it has left its own strategy.
    next_points: Mixture | None = None
    next_cuts: Mixture | BlindPlay | None = None

    @cached_property
    def state(self) -> int:
        return self.profile.graph.find(self.position.t, self.position.state)

    @cached_property
    def points(self) -> Mixture:
        if self.position == self.profile.root:
            return self.profile.playbook.opening(DEFENDER)
        return self.profile.playbook.best_points(self.state, self.belief, self.next_points)

    @cached_property
    def cuts(self) -> Mixture | BlindPlay:
        if self.position == self.profile.root:
            return self.profile.playbook.opening(ATTACKER)
        return self.next_cuts or self.profile.playbook.best_cut(self.state, self.belief)

    @cached_property
    def tau(self) -> Floats:
        return _strategy(self.points.flow, len(self.position.stage.allocations))

    @cached_property
    def sigma(self) -> Floats:
        return _strategy(self.cuts.flow, len(self.position.stage.moves))

    @cached_property
    def successors(self) -> list[tuple[int, int, int]]:
        """For each: its number, its row of signals, and its state."""
        _, signals, children = self.profile.graph.successors(self.state)
        return list(zip(range(len(signals)), signals.tolist(), children.tolist(), strict=True))

    @cached_property
    def worth(self) -> Floats:
        """What each type can earn with each allocation, against the cuts."""
        sigma, stage = self.sigma[SOLE], self.position.stage
        worth = np.tensordot(sigma, self.position.rewards[:, SOLE], 1)
        for number in np.flatnonzero(played := sigma[stage.successor_move]).tolist():
            if following := self.cuts.after(*self.successors[number]):
                chances = self.profile.graph.discount * played[number] * stage.chances[number]
                worth += chances * np.nan_to_num(following.payoffs)[:, None]
        return worth

    def after(self, outcome: Outcome, child: Position) -> _Moment:
        belief = posterior(self.belief, self.tau, outcome.likelihood)
        if belief is None:
            # Suspect the types that were ruled out and would allocate so, if there are any.
            would = outcome.likelihood[np.arange(len(self.belief)), self.worth.argmax(1)]
            suspects = would * (self.belief == 0)
            belief = surviving(suspects if suspects.any() else self.belief, outcome.likelihood)
        if outcome.successor is None:
            return _Moment(self.profile, child, belief)
        successor = self.successors[outcome.successor]
        onward = self.points.after(*successor), self.cuts.after(*successor)
        return _Moment(self.profile, child, belief, *onward)


def _strategy(flow: Floats, actions: int) -> Floats:
    """A flow normalised. Actions past the stage's own stand for its first, as does no action."""
    kept = flow[:, :actions].copy()
    kept[:, 0] += flow[:, actions:].sum(1) + (flow.sum(1) == 0)
    return np.asarray(kept / kept.sum(1, keepdims=True))
