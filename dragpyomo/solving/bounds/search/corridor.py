"""The part of the graph that is near the trials. Only there are gains carried back."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from dragpyomo.solving.bounds.guarantees.store import Store
from dragpyomo.solving.bounds.records import unsigned
from dragpyomo.support.arrays import Indices, members
from dragpyomo.support.tolerances import NEGLIGIBLE


class Corridor:
    """It is drawn among the forms, and holds a place at all times or at none.

    If the Attacker's best reply leaves it, the trials follow, and the next drawing takes that in.
    """

    def __init__(self, store: Store) -> None:
        graph, cuts, self._fields = store.graph, store.shared, store.fields
        # A form's earliest state is the likeliest to lead on to forms of its own kind.
        choices = graph.choices(cuts.twins[cuts.first_twin[:-1]])
        tails, forms = choices.owner[choices.branch_move], len(cuts.first_twin) - 1
        # A move's length is the most that an allocation can make of it.
        kinds = store.fields.kinds
        lengths = (kinds.scale * np.ptp(kinds.patterns, axis=2).max(1)[kinds.pattern])[
            kinds.of_move
        ]
        first = tails.searchsorted(np.arange(forms + 1)).astype(np.int32)
        arcs = (
            lengths[choices.move][choices.branch_move] + NEGLIGIBLE,
            graph.form[choices.child],
            first,
        )
        self._roads = csr_array(arcs, (forms, forms))

    def draw(self, forms: Indices, width: float) -> None:
        """Around some forms: all that are within a distance of them, or within one move."""
        roads, fields = self._roads, self._fields
        is_near = np.isfinite(dijkstra(roads, indices=forms, min_only=True, limit=width))
        is_near[roads.indices[members(roads.indptr, forms)[1]]] = True
        fields.is_inside = is_near.take(fields.graph.form)
        fields.corridor = unsigned(np.flatnonzero(fields.is_inside)[::-1])
