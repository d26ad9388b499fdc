"""Opening an answer by bounds in format version 1, which held bounds with no strategies."""

import math
from typing import Any

import numpy as np

from dragpyomo.dynamics.players import ATTACKER
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.errors import CheckError
from dragpyomo.proofs.certificate import Certificate
from dragpyomo.solving.backends.solvers import Solver
from dragpyomo.solving.bounds.certificates.certify import certificate_of
from dragpyomo.solving.bounds.fields.seeds import belief_grid, seed
from dragpyomo.solving.bounds.guarantees.cuts import Cuts
from dragpyomo.solving.bounds.guarantees.store import Store
from dragpyomo.solving.bounds.stage.envelopes import Envelopes
from dragpyomo.solving.bounds.stage.games import StageGame
from dragpyomo.solving.bounds.stage.programs import COLD, NO_ALARM, stage_lp
from dragpyomo.support.arrays import Floats, normalised, offsets, spans
from dragpyomo.support.packing import unpacked
from dragpyomo.support.values import as_whole, checked

_MOST_SEEDS, _MOST_MEGABYTES = 1_000, 16_384


def migrated(root: Position, prior: Floats, stored: dict[str, Any]) -> Certificate:
    """The file has whatever had improved on a grid of beliefs: rows (b, y) and rows (α, 1).

    Working backward, one LP for each finds a play that does as well, if the claim was true.
    """
    graph, types = StateGraph(root, _MOST_MEGABYTES), len(prior)
    resolution = checked("resolution", as_whole, stored["resolution"], 1, _MOST_SEEDS)
    if not graph.is_timed or math.comb(resolution + types - 1, resolution) > _MOST_SEEDS:
        raise CheckError("No search of that version began from such a game and such a grid.")
    claims = {}
    for t, node, previous, *tables in stored["states"]:
        # A place is a pair of nodes, and equals the plain tuple.
        if t < root.t or not graph.holds(t, (node, previous)):
            raise CheckError("It has bounds at a state that the game lacks.")
        claims[graph.find(t, (node, previous))] = rows = [unpacked(table) for table in tables]
        if not np.isfinite(np.concatenate(rows)).all():
            raise CheckError("Its `states` hold a number that is out of range.")
    grid = belief_grid(types, resolution)
    store = Store(graph, 0, prior, Solver(), 0, len(grid))
    for belief in grid:
        seed(store.basin, belief)
    for state in sorted(claims, reverse=True):
        points, cuts = (rows.reshape(-1, types + 1) for rows in claims[state])
        # A trace of a type, left by rounding, would bar a point from beliefs that rule it out.
        for belief, value in zip(normalised(points[:, :-1]), points[:, -1], strict=True):
            if value > (known := store.points.value(state, belief)):
                store.points.raise_above(store.games[state], belief, known)
        for promise in cuts[:, :-1]:
            _keep(store.cuts, store.games[state], promise)
    store.back_up_opening()
    return certificate_of(store)


def _keep(cuts: Cuts, game: StageGame, promise: Floats) -> None:
    """Add the cut that comes nearest to keeping a promise to every type.

    That is the Attacker's LP against a Defender who may pick its type too, less its promise.
    """
    (view, _), after = game.views(ATTACKER), cuts.after(game)
    _, moves, types, allocations = view.rewards.shape
    rewards = (view.rewards + promise[:, None]).reshape(1, moves, 1, types * allocations)
    received = view.received.reshape(len(view.received), 1, types * allocations)
    first, columns = offsets(after.end - after.start), spans(after.start, after.end)[1]
    after = Envelopes(after.table.take(columns, 1), after.numbers[columns], first[:-1], first[1:])
    table = np.vstack([after.table[:1], after.table[1:].repeat(allocations, 0)])
    beliefs = cuts.prior, np.ones(1)
    proposal = stage_lp(
        rewards, view.sent, received, table, after.start, after.end, *beliefs, COLD, NO_ALARM
    )
    if proposal.is_optimal:
        cuts.add(cuts.earned(game, view, after, cuts.prior, proposal))
