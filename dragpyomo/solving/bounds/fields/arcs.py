"""The graph once more, in the shapes that sweeps and floods read fastest."""

import numpy as np

from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.solving.bounds.records import unsigned
from dragpyomo.solving.bounds.structs import Struct
from dragpyomo.support.arrays import Flags, Floats, Indices, members, offsets

#: How many arcs a row of `Arcs` holds.
WIDTH = 4


class Kinds(Struct):
    """Moves are of one kind if they pay alike, and all end the game or all may go on."""

    of_move: Indices
    #: A kind's rewards are scale[kind] * patterns[pattern[kind]]. A map has only a few patterns.
    scale: Floats
    pattern: Indices
    patterns: Floats
    ends: Flags

    def __init__(self, graph: StateGraph, rewards: Floats) -> None:
        flat, ends = rewards.reshape(len(rewards), -1), np.diff(graph.first_branch) == 0
        sample, of_move = _distinct(np.column_stack([flat, ends]))
        self.of_move, self.ends, self.scale = of_move, ends[sample], np.abs(flat[sample]).max(1)
        shapes = flat[sample] / np.where(self.scale > 0, self.scale, 1)[:, None]
        sample, self.pattern = _distinct(shapes)
        self.patterns = shapes[sample].reshape(-1, *rewards.shape[1:])


def _distinct(rows: Floats) -> tuple[Indices, Indices]:
    """Where each distinct row first comes, and which of those each row equals."""
    as_bytes = rows.view(np.dtype((np.void, rows.strides[0]))).ravel()
    _, sample, equal = np.unique(as_bytes, return_index=True, return_inverse=True)
    return sample, unsigned(equal)


class Inflow(Struct):
    """With no deadline, the branches that lead to state s are branch[first[s]:first[s + 1]]."""

    first: Indices
    branch: Indices
    #: By branch: its move and its state, and whether no other branch of its move is likelier.
    move: Indices
    source: Indices
    is_main: Flags

    def __init__(self, graph: StateGraph) -> None:
        states = 0 if graph.is_timed else len(graph)
        owner, moves = members(graph.first_move, np.arange(states))
        move, branches = members(graph.first_branch, moves)
        child, probability = graph.child[branches], graph.probability[branches]
        self.first = unsigned(offsets(np.bincount(child, minlength=states)))
        self.branch = unsigned(np.argsort(child, kind="stable"))
        self.move, self.source = unsigned(move), unsigned(owner[move])
        likeliest = np.zeros(len(moves))
        np.maximum.at(likeliest, move, probability)
        self.is_main = probability == likeliest[move]


class Arcs(Struct):
    """Each state's arcs in rows of one width, so that the processor need not guess at a loop.

    State s has the rows from first[s] on, and its last arc is repeated to fill them.
    """

    first: Indices
    #: As [row, column]: the state at the arc's other end, and its move's kind.
    state: Indices
    kind: Indices

    def __init__(self, first: Indices, state: Indices, kind: Indices) -> None:
        self.first, self.state, self.kind = map(unsigned, (first, state, kind))


def leaving_arcs(graph: StateGraph, kinds: Kinds) -> Arcs:
    """For moves of at most one branch. One with none leads to a state after the graph's last."""
    first, move = _rows(graph.first_move)
    # Under a deadline there are far more states than forms, so the forms are laid out first.
    form = np.repeat(np.arange(len(first) - 1), np.diff(first))[:, None]
    place = graph.first_branch[move] - graph.first_branch[graph.first_move[form]]
    place[kinds.ends[kinds.of_move[move]]] = len(graph.child)
    state, rows = members(first, graph.form)
    slots = unsigned(place).take(rows, 0)
    slots += unsigned(graph.first_child)[state, None]
    heads = np.append(unsigned(graph.child), np.uint32(len(graph))).take(slots, mode="clip")
    return Arcs(offsets(np.diff(first)[graph.form]), heads, kinds.of_move[move].take(rows, 0))


def arriving_arcs(inflow: Inflow, kinds: Kinds) -> Arcs:
    first, places = _rows(inflow.first.astype(np.int64))
    branches = inflow.branch[places]
    return Arcs(first, inflow.source[branches], kinds.of_move[inflow.move[branches]])


def _rows(first: Indices) -> tuple[Indices, Indices]:
    """Some runs laid out in rows: each run's first row, and the index that each cell holds."""
    first_row = offsets(-(-np.diff(first) // WIDTH))
    run, row = members(first_row, np.arange(len(first) - 1))
    start = first[run] + WIDTH * (row - first_row[run])
    return first_row, np.minimum(start[:, None] + np.arange(WIDTH), first[run + 1, None] - 1)
