"""Checking a certificate in plain arithmetic, by the same two inequalities for each player.

docs/explanation/proofs.md says why they suffice. Nothing here solves an LP, or knows how the
certificate was found.
"""

from typing import Any, NamedTuple

import numpy as np

from dragpyomo.dynamics.players import ATTACKER, DEFENDER, Player
from dragpyomo.dynamics.state_graph import GraphLayer, StateGraph
from dragpyomo.errors import CheckError
from dragpyomo.proofs.certificate import Certificate, Guarantees
from dragpyomo.proofs.form import LARGEST, check_array, check_form, needs_corners, require
from dragpyomo.support.arrays import Floats, Indices, row_maxima, sums
from dragpyomo.support.tolerances import ROUNDING

_EPSILON, _FACTORS = float(np.finfo(float).eps), 6
_AT_A_TIME = 4_000
#: What the manual calls each player's payoff inequality.
_INEQUALITY = {DEFENDER: "(L)", ATTACKER: "(U)"}


class Proved(NamedTuple):
    bound: float
    #: Why no more was proved: the inequality that is out by most, and its state.
    reason: str
    #: The most by which any one guarantee can be false.
    overstatement: float = 0.0


class _Shortfall(NamedTuple):
    """The most by which an inequality can be false, and where."""

    amount: float
    guarantee: int
    #: The opponent's.
    action: int
    type_: int


def rounding_of(terms: Any) -> Any:
    """The most that a sum of products of a few floats is out by, relative to its terms' sizes."""
    return (terms + _FACTORS) * _EPSILON


def proved_bounds(
    graph: StateGraph, state: int, prior: Floats, certificate: Certificate
) -> tuple[Proved, Proved]:
    """The lower and upper bound on V*(state, prior) that follow. A CheckError if none do."""
    points, cuts = _checkers(graph, state, prior, certificate)
    if not graph.is_endless:
        # The most that the discounted number of stages can be.
        stages = len(graph.first_of_layer) - 1 if graph.is_timed else 1 / (1 - graph.discount)
        durations = [np.full(len(certificate[player].state), stages) for player in Player]
        return points.proved(durations[0]), cuts.proved(durations[1])
    # The Attacker may take as long as it likes, but its own strategy must end the game.
    cuts.require_an_end(certificate.steps)
    return points.proved(None), cuts.proved(2 * certificate.steps.max(1))


def check_fit(graph: StateGraph, state: int, prior: Floats, certificate: Certificate) -> None:
    """A CheckError unless a certificate holds two strategies from `state`, whatever they earn."""
    _checkers(graph, state, prior, certificate)


def _checkers(
    graph: StateGraph, state: int, prior: Floats, certificate: Certificate
) -> list["_Checker"]:
    priors = graph.dynamics.priors(prior)
    for player in Player:
        check_form(certificate[player], state, priors[player])
    shape = certificate.cuts.payoffs.shape
    check_array("count of `steps`", certificate.steps, "f", shape, 0, LARGEST)
    return [_Checker(certificate[player], priors[player.opponent]) for player in Player]


class _Checker:
    """One player's guarantees, once their form has been checked. Making one checks (B)."""

    def __init__(self, half: Guarantees, opposing_prior: Floats) -> None:
        self._half, self._graph, self._opposing_prior = half, half.graph, opposing_prior
        #: A state for each stage strategy, to name in an error.
        self._used_at = np.zeros(len(half.strategy_state), np.int64)
        self._used_at[half.strategy] = half.state
        self._drift = self._checked_drift()
        #: By continuation: how far its list can be from (B).
        self._misfit = np.repeat(self._checked_misfits(), np.diff(half.first_continuation))

    def proved(self, durations: Floats | None) -> Proved:
        """The opening's bound, given how many stages can follow each guarantee, if known."""
        half, sign = self._half, self._half.player.sign
        worst = self._worst_shortfall(half.payoffs)
        if worst.amount > 0 and durations is None:
            raise CheckError(self._fault(worst))
        charges = np.zeros(len(half.state))
        if worst.amount > 0 and durations is not None:
            charges = worst.amount * durations * (1 + ROUNDING)
        prior, payoffs = self._opposing_prior, half.payoffs[half.opening]
        rounding = (rounding_of(len(prior)) + abs(prior.sum() - 1)) * (prior @ np.abs(payoffs))
        bound = float(prior @ payoffs - sign * (charges[half.opening] + rounding))
        if worst.amount > ROUNDING * np.abs(half.payoffs).max():
            return Proved(bound, self._fault(worst), float(charges.max()))
        reason = f"{self._inequality_at(half.opening)} is shown for no better."
        return Proved(bound, reason, float(charges.max()))

    def require_an_end(self, steps: Floats) -> None:
        """(E): `steps` falls by ½ at each stage. That is (U) for a game whose stages all pay ½."""
        worst = self._worst_shortfall(steps, reward=0.5)
        if worst.amount > 0:
            state = self._graph.name(self._half.state[worst.guarantee])
            raise CheckError(f"At {state}, the game is not shown to end (E).")

    def _checked_drift(self) -> float:
        """The most by which a belief or a type's chances miss 1. Each is read as scaled to 1."""
        half = self._half
        beliefs = np.abs(half.beliefs.sum(1) - 1)[half.strategy_belief]
        chances = row_maxima(np.abs(np.add.reduceat(half.chances, half.first_action[:-1]) - 1))
        require(half, beliefs <= ROUNDING, self._used_at, "belief does not sum to 1")
        require(half, chances <= ROUNDING, self._used_at, "stage strategy does not sum to 1")
        return float(max(beliefs.max(), chances.max()))

    def _checked_misfits(self) -> Floats:
        """(B): each list of continuations averages to what is sent there, as Bayes' rule demands.

        Returns how far each list can be out, relative to its mass.
        """
        half, sent = self._half, self._half.sent()
        misfit = half.misfits(sent)
        strategy = np.arange(len(half.strategy_state)).repeat(np.diff(half.first_list))
        # A list may be out if its signal cannot come wherever its strategy is played.
        is_out = np.bincount(strategy, ~(misfit <= ROUNDING), len(self._used_at)) > 0
        doubtful = np.flatnonzero(is_out[half.strategy])
        layer = self._graph.layer(half.state[doubtful]).layer
        holds = misfit[half.lists(doubtful, layer)] <= ROUNDING
        states = half.state[doubtful][layer.choice_of_successor]
        require(half, holds, states, "continuations do not average to the posterior (B)")
        # If all types act alike and the belief is kept, (B) is exact whatever the rounding.
        own, lists = half.strategy_belief[strategy], len(strategy)
        of_list = np.arange(lists).repeat(np.diff(half.first_continuation))
        is_inexact = sums(of_list, half.next_belief != own[of_list], lists) > 0
        total = sums(of_list, half.next_weight, lists)
        is_inexact |= row_maxima((half.beliefs[own] != 0) & (sent != total[:, None]))
        terms = np.diff(half.first_continuation) + sum(self._graph.rewards.shape[2:])
        return np.where(is_inexact, misfit + rounding_of(terms) + 3 * self._drift, 0.0)

    def _worst_shortfall(self, payoffs: Floats, reward: float | None = None) -> _Shortfall:
        """(L) or (U), for every guarantee against every type and action of the opponent's.

        A `reward` stands in for all of the game's own.
        """
        half = self._half
        # What it could cost to move a unit of weight from a guarantee to the corners, or back.
        stakes = np.abs(payoffs)
        if needs_corners(half):
            corners = stakes.copy()
            for type_, shares in enumerate(half.beliefs.T):
                share = shares[half.strategy_belief][half.strategy, None]
                stakes += 2 * share * corners[type_ * len(self._graph) :][half.state]
        batches = np.array_split(np.arange(len(half.state)), 1 + len(half.state) // _AT_A_TIME)
        own = half.player.sign * payoffs
        return max(self._shortfall(batch, own, reward, stakes) for batch in batches)

    def _shortfall(
        self, batch: Indices, own: Floats, reward: float | None, stakes: Floats
    ) -> _Shortfall:
        """A guarantee's `own` payoff ≤ the stage's reward + the discounted payoffs counted on.

        Written in differences, it holds with no rounding at all round a loop that is free.
        """
        half, graph = self._half, self._graph
        choices = graph.layer(half.state[batch])
        layer, opponent = choices.layer, choices.layer[half.player.opponent]
        flow, (successor, rows, onward) = half.flow(batch), half.onward(batch, choices)
        error = rounding_of(_most_terms(half, choices, successor)) + 3 * self._drift

        source = batch[layer.choice_of_successor[successor]]
        before = own.take(source, 0)
        rises, at_stake = own.take(onward, 0) - before, stakes.take(onward, 0) + np.abs(before)
        rises -= error * np.abs(rises) + self._misfit[rows, None] * at_stake
        weights = graph.discount * choices.probability[successor] * half.next_weight[rows]
        later = opponent.expect(sums(successor, weights[:, None] * rises, len(layer.move)))

        paid = layer.rewards if reward is None else np.broadcast_to(reward, layer.rewards.shape)
        now = half.player.sign * opponent.meet(flow, paid)
        now -= error * opponent.meet(flow, np.abs(paid))
        ends = opponent.meet(flow, graph.ending.take(choices.move, 0))
        lost = own[batch][opponent.owner] * (1 - graph.discount + graph.discount * ends)

        shortfall = lost + error * np.abs(lost) - now - later
        shortfall[np.isnan(shortfall)] = np.inf
        action, type_ = map(int, np.unravel_index(shortfall.argmax(), shortfall.shape))
        choice, amount = opponent.owner[action], shortfall.item(action, type_)
        return _Shortfall(amount, batch.item(choice), action - opponent.first[choice], type_)

    def _inequality_at(self, guarantee: int) -> str:
        player, state = self._half.player, self._graph.name(self._half.state[guarantee])
        return f"At {state}, the {player.title()}'s inequality {_INEQUALITY[player]}"

    def _fault(self, worst: _Shortfall) -> str:
        half, opponent = self._half, self._half.player.opponent
        actions = self._graph.stage(half.state[worst.guarantee]).actions(opponent)
        belief, types = half.belief(worst.guarantee), self._graph.dynamics.types_of(opponent)
        return (
            f"{self._inequality_at(worst.guarantee)} fails by {worst.amount:.3g}"
            + f" for the belief {belief.round(4).tolist()}" * (len(belief) > 1)
            + f" if the {opponent.title()}"
            + f" of type {types[worst.type_]}" * (len(types) > 1)
            + f" chooses {actions[worst.action * (worst.action < len(actions))]}."
        )


def _most_terms(half: Guarantees, choices: GraphLayer, successor: Indices) -> int:
    """The most numbers that are added up in any one of a layer's inequalities."""
    layer, side = choices.layer, choices.layer[half.player]
    # The successors of all the moves count against an allocation, and of one against a move.
    group = layer.move if half.player is DEFENDER else layer.choice_of_successor
    continuations = np.bincount(group[successor], minlength=1).max()
    return int(continuations + 2 * side.types * np.diff(side.first).max() + _FACTORS)
