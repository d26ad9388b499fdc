"""The Attacker's first strategies, which ignore every signal, and what they concede."""

import numpy as np
from scipy import sparse

from dragpyomo.dynamics.players import SOLE
from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.errors import InputError, warn
from dragpyomo.evaluation.decision_process import Process, least_costs
from dragpyomo.solving.bounds.blind.routes import shortest_routes
from dragpyomo.solving.bounds.kernel import kernel
from dragpyomo.solving.bounds.records import Batch, Envelope, Layout, continuations_of, unit_of
from dragpyomo.support.arrays import Floats, Indices, members, offsets, uniform
from dragpyomo.support.tolerances import DUST

# Passes over a graph with cycles: those that may change a move, and the most in all. A saved
# solution plays these policies off its path, so a change here changes how old files play.
_IMPROVING_PASSES, _STATE_VISITS, _LEAST_PASSES = 50, 20_000_000, 2_000
# What starting a pass costs, counted in states.
_CALL_VISITS = 300
# When `_solve` takes over from passes: the rounds that improve the moves, and the passes in each.
_IMPROVEMENTS, _PASSES_A_ROUND = 4, 15
# A value that adds up more stages than this is too slow to search for.
_MANY_STAGES = 1_000
_NEVER_ENDS = (
    "No strategy was found with which the Attacker is sure to end the game in a reasonable time, "
    "whatever the Defender does. Give a finite horizon, or a discount."
)
_TOO_PATIENT = (
    "discount: {} is too close to 1 for the arithmetic, in a game whose play may go on for ever. "
    "Lower it, or give a finite horizon."
)


class BlindPolicies:
    """Policy k suits type k. Under a deadline, one more suits all types alike.

    With no deadline a policy hands over to the next once it has tried to end the game for its
    own type, so that each ends the game whatever the type.
    """

    def __init__(self, graph: StateGraph) -> None:
        self.graph, self.unit, self.layout = graph, unit_of(graph), Layout(graph)
        types = len(graph.dynamics.types)
        self._beliefs = np.eye(types)
        if graph.is_timed:
            self._beliefs = np.vstack([self._beliefs, uniform(types)])
        shape = (len(self._beliefs), len(graph))
        #: As [policy, state]: the move, counted from the state's first.
        self.moves = np.zeros(shape, np.int32)
        #: As [policy, state, type]: the most that the type can earn, and the longest it can
        #: expect to last. The latter is needed only with no deadline.
        self.promises = np.zeros((*shape, types))
        self.steps = np.zeros((len(self._beliefs), 0 if graph.is_timed else len(graph), types))
        #: Whether the Attacker can be sure of ending the game, or has no need to.
        self.is_safe = np.ones(len(graph), bool)
        #: As [policy, branch]: the policy that is followed after the branch.
        self._sequel = _sequels(graph, len(self._beliefs))
        if graph.is_timed:
            backward = np.arange(len(graph))[::-1].copy()
            for policy in range(len(self._beliefs)):
                self._pass(policy, backward, may_improve=True)
        else:
            self._settle()

    @property
    def nbytes(self) -> int:
        return self.moves.nbytes + self.promises.nbytes + self.steps.nbytes

    def envelope(self, state: int) -> Envelope:
        table = np.ones((1 + self.promises.shape[2], len(self.promises)))
        table[1:] = -self.promises[:, state].T
        return Envelope(table, np.arange(len(self.promises)))

    def as_cuts(self, policies: Indices, states: Indices) -> Batch:
        """Some policies, each at one state. Their continuations' targets are policies."""
        graph, count = self.graph, len(states)
        choices, branch, _ = graph.followers(states)
        chosen = graph.first_move[graph.form[states]] + self.moves[policies, states]
        sigma = choices.move == chosen[choices.owner]
        taken = np.flatnonzero(sigma[choices.branch_move[branch]])
        owner = choices.owner[choices.branch_move[branch[taken]]]
        successors = taken - offsets(graph.successor_counts[states])[owner]
        targets = self._sequel[policies[owner], choices.branch[branch[taken]]]
        return Batch(
            state=states,
            beliefs=np.ones((count, 1)),
            payoffs=-self.promises[policies, states],
            strategies=sigma[:, None].astype(float),
            continuations=continuations_of(successors, targets, 1.0),
            action_counts=np.bincount(choices.owner, minlength=count),
            continuation_counts=np.bincount(owner, minlength=count),
        )

    def _pass(self, policy: int, states: Indices, may_improve: bool) -> tuple[float, float]:
        plan = policy, self._beliefs[policy], self._sequel[policy]
        tables = self.moves, self.promises, self.steps
        return _back_up(self.layout, *plan, states, may_improve, *tables)

    def _settle(self) -> None:
        """Evaluate the shortest routes, improve them, and allow for what is left unsettled."""
        graph, is_endless = self.graph, self.graph.is_endless
        is_safe, routes, distances = shortest_routes(graph, self.layout.rewards)
        self.is_safe, self.moves[:] = is_safe | (not is_endless), routes
        states = np.flatnonzero(self.is_safe)
        orders = [states[np.argsort(row[states], kind="stable")] for row in distances]
        most = max(_LEAST_PASSES, _STATE_VISITS // (len(graph) + _CALL_VISITS))
        drift, lengthening = self._passes(orders, most, 0 if is_endless else _IMPROVING_PASSES)
        if lengthening >= 0.5:
            # Play is very long. Moves improved from values that were still too low lead in circles.
            self.moves[:] = routes
            self._solve(states)
            for _ in range(0 if is_endless else _IMPROVEMENTS):
                self._passes(orders, _PASSES_A_ROUND, _PASSES_A_ROUND)
                self._solve(states)
            drift, lengthening = self._passes(orders, 1, 0)
        if lengthening >= 0.5:
            raise InputError(_NEVER_ENDS if is_endless else _TOO_PATIENT.format(graph.discount))
        # Each stage can add at most `drift`, and `lengthening` to the count of stages.
        self.steps *= 1 / (1 - lengthening)
        self.promises += drift * self.steps
        # Promises are in units of the largest reward, so they count stages.
        if not is_endless and np.abs(self.promises[:, 0]).max(1).min() > _MANY_STAGES:
            warn(
                f"With a discount of {graph.discount}, rewards may add up over about "
                f"{self.steps[:, 0].max():,.0f} stages. The search looks ahead one stage at a "
                "time, so its bounds may stay far apart. If they do, lower the discount, or give "
                "a finite horizon."
            )

    def _passes(self, orders: list[Indices], most: int, improving: int) -> tuple[float, float]:
        """Pass over the states until nothing changes. Returns the last pass's largest changes."""
        for turn in range(most):
            changes = [self._pass(k, order, turn < improving) for k, order in enumerate(orders)]
            drift, lengthening = np.max(changes, axis=0)
            if drift <= DUST * np.abs(self.promises).max() and lengthening < 0.01:
                break
        return drift, lengthening

    def _solve(self, states: Indices) -> None:
        """Evaluate by linear equations, since passes take as many turns as play has stages.

        Each type faces a decision process on the pairs of a policy and one of these `states`.
        """
        graph, layout, (policies, _, types) = self.graph, self.layout, self.promises.shape
        policy, state = np.arange(policies).repeat(len(states)), np.tile(states, policies)
        move = graph.first_move[state] + self.moves[policy, state]
        pair, branch = members(graph.first_branch, move)
        following = self._sequel[policy[pair], branch].astype(int) * len(states)
        arcs = pair, following + states.searchsorted(graph.child[branch])
        owner = np.tile(np.arange(len(move)), layout.rewards.shape[2])
        for k in range(types):
            chances = layout.chance[branch, None] * graph.passage[graph.table[branch], k]
            blocks = [sparse.csr_array((column, arcs), (len(move),) * 2) for column in chances.T]
            onward = sparse.vstack(blocks, format="csr")
            for table, gains in [
                (self.steps, np.ones(len(owner))),
                (self.promises, layout.rewards[move, k].T.ravel()),
            ]:
                least = least_costs(Process(owner, -gains, onward))
                if least is None or np.isinf(least).any():
                    return
                table[policy, state, k] = -least


def _sequels(graph: StateGraph, policies: int) -> Indices:
    own = np.arange(policies, dtype=np.int16)[:, None]
    if graph.is_timed:
        return np.repeat(own, len(graph.table), 1)
    move = members(graph.first_branch, np.arange(len(graph.rewards)))[0]
    can_end = graph.ending[:, SOLE].max(2) > 0
    had_its_chance = (can_end & ~can_end.all(1, keepdims=True))[move]
    is_ruled_out = graph.passage.max(2)[graph.table] == 0
    return np.ascontiguousarray((own + (had_its_chance | is_ruled_out).T) % policies, np.int16)


@kernel
def _back_up(
    layout: Layout,
    policy: int,
    belief: Floats,
    sequel: Indices,
    states: Indices,
    may_improve: bool,
    moves: Indices,
    promises: Floats,
    steps: Floats,
) -> tuple[float, float]:
    """Update some states in turn. Returns the largest change in a promise, and in a length."""
    form, first_move, first_branch = layout.form, layout.first_move, layout.first_branch
    first_child, child = layout.first_child, layout.child
    chance, table = layout.chance, layout.table
    passage, rewards = layout.passage, layout.rewards
    _, types, allocations = rewards.shape
    promise, length, drift, lengthening = np.zeros(types), np.zeros(types), 0.0, 0.0
    best_promise, best_length, counts_steps = np.zeros(types), np.zeros(types), steps.shape[1] > 0
    for state in states:
        first, least = first_move[form[state]], np.inf
        offset, kept = first_child[state] - first_branch[first], first + moves[policy, state]
        for move in range(first, first_move[form[state] + 1]):
            if move != kept and not may_improve:
                continue
            cost = 0.0
            for k in range(types):
                promise[k], length[k] = -np.inf, 0.0
                for v in range(allocations):
                    worth, lasts = rewards[move, k, v], 1.0
                    for branch in range(first_branch[move], first_branch[move + 1]):
                        weight = chance[branch] * passage[table[branch], k, v]
                        following, target = sequel[branch], child[offset + branch]
                        worth += weight * promises[following, target, k]
                        if counts_steps:
                            lasts += weight * steps[following, target, k]
                    promise[k], length[k] = max(promise[k], worth), max(length[k], lasts)
                cost += belief[k] * promise[k]
            if cost < least:
                least, moves[policy, state] = cost, move - first
                for k in range(types):
                    best_promise[k], best_length[k] = promise[k], length[k]
        for k in range(types):
            drift = max(drift, abs(best_promise[k] - promises[policy, state, k]))
            promises[policy, state, k] = best_promise[k]
            if counts_steps:
                lengthening = max(lengthening, abs(best_length[k] - steps[policy, state, k]))
                steps[policy, state, k] = best_length[k]
    return drift, lengthening
