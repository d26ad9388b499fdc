"""The game itself."""

from __future__ import annotations

import html
import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from dragpyomo.errors import InputError
from dragpyomo.game import adapters
from dragpyomo.game.fields import GRAPH_FIELDS, validate
from dragpyomo.game.graph import Edge, Graph, Point
from dragpyomo.game.history import History, read_history
from dragpyomo.game.rewards import Reward
from dragpyomo.game.rules import Place, Rules
from dragpyomo.game.size import tree_size
from dragpyomo.text import figure, one_of, shown

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

Name = str | int


@dataclass(frozen=True, init=False, repr=False)
class Game:
    """A Deceptive Resource Allocation Game: immutable, and valid once built.

    The arguments are the keys of a game file, and `reward(history, asset, move, allocation)`,
    which replaces the running reward (22). Give `grid`, or `edges` with `start` and `assets`.
    """

    horizon: int
    prior: tuple[float, ...]
    threat: tuple[float, ...]
    start: str
    assets: tuple[str, ...]
    asset_nodes: tuple[str, ...]
    backtracking: bool
    slip: float
    reward: Reward | None
    _graph: Graph
    grid: str | None = field(compare=False)
    name: str = field(compare=False)

    def __init__(
        self,
        *,
        horizon: int | None = None,
        prior: Iterable[float] | Mapping[str, float] | None = None,
        threat: float | Iterable[float] | Mapping[str, float] | None = None,
        grid: str | None = None,
        edges: Iterable[Any] | None = None,
        start: Name | None = None,
        assets: Iterable[Name] | Mapping[str, Name] | None = None,
        directed: bool = False,
        backtracking: bool = True,
        slip: float = 0.0,
        reward: Reward | None = None,
        nodes: Iterable[Name] = (),
        coordinates: Mapping[Any, Any] | None = None,
        name: str = "game",
    ) -> None:
        self.__dict__.update(validate(locals()))

    @classmethod
    def from_networkx(
        cls, graph: nx.Graph[Any], *, weight: str | None = None, **fields: Any
    ) -> Game:
        """A game on a NetworkX graph. `weight` names the edge attribute, if it is unusual."""
        return cls(**known_fields(adapters.from_networkx(graph, weight, fields)))

    @classmethod
    def from_pandas(
        cls, edges: pd.DataFrame, *, columns: Mapping[str, str] | None = None, **fields: Any
    ) -> Game:
        """A game on an edge list. `columns` names its "from", "to" and "weight", if unusual."""
        return cls(edges=adapters.from_pandas(edges, columns or {}), **known_fields(fields))

    def to_networkx(self) -> nx.Graph[str]:
        """The map, with `weight` and `outcomes` on its edges, and `x` and `y` on its nodes."""
        return adapters.to_networkx(self._graph, self.slip)

    @property
    def nodes(self) -> tuple[str, ...]:
        return self._graph.nodes

    @property
    def edges(self) -> tuple[Edge, ...]:
        return self._graph.edges

    @property
    def directed(self) -> bool:
        return self._graph.directed

    @property
    def coordinates(self) -> Mapping[str, Point]:
        return MappingProxyType(self._graph.coordinates)

    def replace(self, **changes: Any) -> Game:
        """A copy with some fields changed."""
        fields = {name: getattr(self, name) for name in FIELDS}
        fields["assets"] = dict(zip(self.assets, self.asset_nodes, strict=True))
        if len(set(self.threat)) == 1:
            fields["threat"] = self.threat[0]
        if changes.get("grid") is not None:
            fields |= {"edges": None, "directed": False, "start": None, "assets": None}
        elif changes.keys() & GRAPH_FIELDS:
            fields["grid"] = None
        if "edges" in changes:
            fields |= {"nodes": (), "coordinates": None}
        is_same_map = not changes.keys() & {"grid", *GRAPH_FIELDS}
        game = object.__new__(type(self))
        graph = self._graph if is_same_map else None
        game.__dict__.update(validate(fields | known_fields(changes), graph))
        return game

    def history(self, text: History | str | None = None) -> History:
        """The history at the start, or the one that a text such as "2 3/0 5/0" names."""
        return read_history(self._rules, text)

    def count_histories(self) -> int:
        """The number of histories at which the players act. No tree is built."""
        return tree_size(self.history()).histories

    @cached_property
    def _rules(self) -> Rules:
        return Rules(
            self._graph,
            Place(self.start),
            self.horizon,
            self.assets,
            self.asset_nodes,
            self.threat,
            self.backtracking,
            self.slip,
            self.reward,
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_rules"}

    def __deepcopy__(self, memo: object) -> Game:
        return self

    def __repr__(self) -> str:
        return (
            f"<Game {self.name}: {len(self.nodes):,} nodes, {len(self.assets)} assets, "
            f"horizon {self.horizon}>"
        )

    def _repr_html_(self) -> str:
        rows = zip(self.assets, self.asset_nodes, self.prior, self.threat, strict=True)
        cells = [(html.escape(a), html.escape(n), figure(p), figure(m)) for a, n, p, m in rows]
        table = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in cells)
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><b>{html.escape(self.name)}</b>: '
            f"{len(self.nodes):,} nodes, start {html.escape(self.start)}, horizon {self.horizon}, "
            f"{tree_size(self.history(), 0)}{'' if self.backtracking else ', no backtracking'}"
            f"{f'<pre>{self.grid}</pre>' if self.grid else ''}<table><tr><th>asset</th>"
            f"<th>node</th><th>prior</th><th>threat</th></tr>{table}</table></div>"
        )


FIELDS = tuple(inspect.signature(Game).parameters)


def known_fields(fields: dict[str, Any]) -> dict[str, Any]:
    for name in fields:
        one_of("Game field", name, FIELDS)
    return fields


def require_game(game: object) -> Game:
    if not isinstance(game, Game):
        raise InputError(f"{shown(game)} is not a game. Get one from drag.load or drag.Game.")
    return game
