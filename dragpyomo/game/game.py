"""The game itself."""

from __future__ import annotations

import copy
import html
import inspect
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

from dragpyomo.dynamics.base_game import BaseGame, dynamics_of, start_of
from dragpyomo.dynamics.tree import tree_size
from dragpyomo.errors import InputError
from dragpyomo.game import cautions, keys
from dragpyomo.game.fields import GRAPH_FIELDS, validate
from dragpyomo.game.graph import Edge, Point
from dragpyomo.game.keys import Keys
from dragpyomo.game.rewards import Reward
from dragpyomo.game.rules import MapDynamics
from dragpyomo.game.streets import with_streets_of
from dragpyomo.support.text import excerpt, figure, one_of

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

Name = str | int
#: A node, by its name or by a position such as {"lat": 37.8, "lon": -122.3}.
Site = Name | Mapping[str, Any]
_KEYS_OF_REACH = ("start", "assets", *(name for name, key in keys.KEYS.items() if key.limits_reach))


@dataclass(frozen=True, init=False, repr=False)
class Game(Keys, BaseGame):
    """A Deceptive Resource Allocation Game: immutable, and valid once built.

    Give `grid`, or `edges` with `start` and `assets`. Apart from `reward`, the arguments are the
    keys of a game file. A node's name is a string; an integer stands for its decimal string.

    Parameters
    ----------
    horizon : int or math.inf
        T, the last stage. The players choose at stages 0 to T. With `math.inf` there is no
        deadline, and play goes on until it ends by the rules.
    prior : list or dict of float
        The probability of each type, in their order or by their names. By default there is a type
        for each asset, in which that asset is the true one.
    threat : float, or list or dict of float
        The Defender's loss if the Attacker lands on the true asset; or one such for each asset.
    grid : str, optional
        A map drawn in rows: "." is free, "#" is blocked, "S" is the start and each digit is an
        asset. The attribute is None once `start` or `assets` differ from the drawing.
    edges : list, optional
        Each is an `Edge`, a tuple (from, to, weight, outcomes) whose last two may be left out, or
        a dict with those keys. An edge of weight `inf` is a closed road, and is left out.
    start : str, int or dict
        The Attacker's first node. A position, `{"lat": ..., "lon": ...}` or `{"x": ..., "y": ...}`,
        takes the nearest node, and a `"name"` in it renames that node.
    assets : list or dict
        Nodes or positions, as for `start`. In a list the assets take their nodes' names, and a
        dict gives them names of their own.
    directed : bool, default False
        Whether the edges are one-way.
    backtracking : bool, default True
        Whether the Attacker may head straight back for the node that it came from.
    slip : float, default 0
        The chance that a move with no outcomes of its own leaves the Attacker where it is.
    reward : callable, optional
        `reward(history, asset, move, allocation)`, which replaces the running reward (22).
    nodes : list, optional
        Nodes to include even if no edge touches them.
    coordinates : dict, optional
        Each node's (x, y) or (longitude, latitude), for pictures and positions.
    streets : list of str, optional
        The name of each edge's street, in the order of `edges`, with "" or None for no name.
        Names are no part of the rules, so games that differ only in them are equal.
    zones : list, optional
        Nodes that may be the start or an asset, but that no route passes through.
    types : list of dict, optional
        What may be true, each as `{"name": ..., "worth": {asset: number}}`. An asset that is left
        out is worth 0. An asset's bare name stands for the type in which it alone is worth 1, and
        the default is one of those for each asset.
    allocations : list of dict, optional
        What the Defender may do, each as `{"name": ..., "gives": {asset: number}, "cost": number,
        "seen_as": {signal: probability}}`. A stage pays the move's weight times (Σ gives · worth
        − cost). `seen_as` may be one signal's name, and defaults to the allocation's own. An
        asset's bare name stands for giving it 1, and the default is one of those for each asset.
    sight : float, default 1
        The chance that the Attacker sees an allocation's signal. Otherwise it sees "?".
    lookouts : dict, optional
        The sight from particular nodes, which holds for the stage in which the Attacker leaves one.
    decoys_end : bool, default True
        Whether landing on an asset that is worth 0 ends the game. If not, the Attacker plays on.
    discount : float, default 1
        What each stage counts, as a share of the one before: above 0, and at most 1.
    name : str, default "game"
        Shown in output.

    Attributes
    ----------
    asset_nodes : tuple of str
        The node of each asset. The parameters are attributes too, in their checked form.

    Raises
    ------
    InputError
        If any argument is at fault. The message lists every fault, each with its fix.
    LimitError
        If the map has more nodes or edges than the limits allow.

    Examples
    --------
    >>> import dragpyomo as drag
    >>> drag.Game(
    ...     edges=[("gate", "yard", 2), ("yard", "fuel", 3), ("yard", "radar", 5)],
    ...     start="gate",
    ...     assets=["fuel", "radar"],
    ...     prior=[0.5, 0.5],
    ...     threat=20,
    ...     horizon=3,
    ... )
    <Game game: 4 nodes, 2 assets, horizon 3>
    """

    def __init__(
        self,
        *,
        horizon: float | None = None,
        prior: Iterable[float] | Mapping[str, float] | None = None,
        threat: float | Iterable[float] | Mapping[str, float] | None = None,
        grid: str | None = None,
        edges: Iterable[Any] | None = None,
        start: Site | None = None,
        assets: Iterable[Site] | Mapping[str, Site] | None = None,
        directed: bool = False,
        backtracking: bool = True,
        slip: float = 0.0,
        reward: Reward | None = None,
        nodes: Iterable[Name] = (),
        coordinates: Mapping[Any, Any] | None = None,
        streets: Iterable[Name | None] | None = None,
        zones: Iterable[Name] = (),
        types: Iterable[Name | Mapping[str, Any]] | None = None,
        allocations: Iterable[Name | Mapping[str, Any]] | None = None,
        sight: float = 1.0,
        lookouts: Mapping[Any, float] | None = None,
        decoys_end: bool = True,
        discount: float = 1.0,
        name: str = "game",
    ) -> None:
        arguments = locals()
        self.__dict__.update(validate({name: arguments[name] for name in FIELDS}))
        _warn_of_distant_assets(self)
        _warn_of_idle_keys(self, set(FIELDS))

    @classmethod
    def from_networkx(
        cls, graph: nx.Graph[Any], *, weight: str | None = None, **fields: Any
    ) -> Game:
        """A game on a NetworkX graph, such as OSMnx makes.

        Parameters
        ----------
        graph : networkx.Graph
            Any of NetworkX's four kinds. It supplies the edges, their direction, their streets'
            names and the coordinates.
        weight : str, optional
            The edge attribute that holds the weight, if its name is unusual.
        **fields
            The other arguments of `Game`.

        Returns
        -------
        Game

        Raises
        ------
        InputError
            If a weight is missing or negative, or a field is at fault.

        Examples
        --------
        >>> import networkx as nx
        >>> import dragpyomo as drag
        >>> line = nx.Graph([(0, 1, {"km": 2}), (1, 2, {"km": 3})])
        >>> keys = dict(start=1, assets=[0, 2], prior=[0.5, 0.5], threat=9, horizon=2)
        >>> drag.Game.from_networkx(line, weight="km", **keys).edges[1].weight
        3.0
        """
        from dragpyomo.io.networks.in_memory import networkx_fields

        return cls(**known_fields(networkx_fields(graph, weight, fields)))

    @classmethod
    def from_pandas(
        cls, edges: pd.DataFrame, *, columns: Mapping[str, str] | None = None, **fields: Any
    ) -> Game:
        """A game on a table with a row for each edge.

        Parameters
        ----------
        edges : pandas.DataFrame
            Its columns are recognised as those of a CSV network are.
        columns : dict, optional
            The names of the "from", "to", "weight", "reverse_weight", "direction" and "name"
            columns, if they are unusual; and of a "success" column, with each move's chance.
        **fields
            The other arguments of `Game`.

        Returns
        -------
        Game

        Raises
        ------
        InputError
            If a column cannot be found, or a cell or a field is at fault.

        Examples
        --------
        >>> import pandas as pd
        >>> import dragpyomo as drag
        >>> roads = pd.DataFrame({"from": [1, 1], "to": [0, 2], "length": [2, 3]})
        >>> keys = dict(start=1, assets=[0, 2], prior=[0.5, 0.5], threat=9, horizon=2)
        >>> drag.Game.from_pandas(roads, **keys)
        <Game game: 3 nodes, 2 assets, horizon 2>
        """
        from dragpyomo.io.networks.in_memory import pandas_fields

        return cls(**known_fields(pandas_fields(edges, columns or {}, fields)))

    def to_networkx(self) -> nx.Graph[str]:
        """The whole map, zones included, as a NetworkX graph.

        Returns
        -------
        networkx.Graph
            With `weight`, `outcomes` and the street's `name` on its edges, and `x` and `y` on its
            nodes. It is directed if the game is or has chance moves, and a multigraph if there
            are parallel edges.

        Examples
        --------
        >>> import dragpyomo as drag
        >>> drag.load("paper").to_networkx().number_of_nodes()
        14
        """
        from dragpyomo.io.networks.in_memory import to_networkx

        return to_networkx(self._graph, self.slip)

    @property
    def nodes(self) -> tuple[str, ...]:
        """The names of the map's nodes."""
        return self._graph.nodes

    @property
    def edges(self) -> tuple[Edge, ...]:
        """The map's edges. A two-way edge of an undirected map comes once."""
        return self._graph.edges

    @property
    def streets(self) -> tuple[str, ...]:
        """The street name of each of `edges`, or "" where it has none."""
        return self._graph.street_of_each_edge

    @property
    def directed(self) -> bool:
        """Whether the edges are one-way."""
        return self._graph.directed

    @property
    def coordinates(self) -> Mapping[str, Point]:
        """The (x, y) of each node that has one."""
        return MappingProxyType(self._graph.coordinates)

    @property
    def types(self) -> tuple[str, ...]:
        """The names of the Defender's types. By default they are the assets'."""
        return tuple(type_.name for type_ in self._types)

    @property
    def allocations(self) -> tuple[str, ...]:
        """The names of the Defender's allocations. By default they are the assets'."""
        return tuple(allocation.name for allocation in self._allocations)

    @property
    def lookouts(self) -> Mapping[str, float]:
        """The sight from each node that has one of its own."""
        return MappingProxyType(keys.lookouts_of(self))

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed.

        Parameters
        ----------
        **changes
            Any arguments of `Game`. New `edges` drop the old `nodes` and `coordinates`, and keep
            the street names of the edges that remain. In `types` and `allocations`, a bare name
            keeps this game's entry of that name.

        Returns
        -------
        Game

        Raises
        ------
        InputError
            If a name is not an argument of `Game`, or the changed game is not valid.

        Examples
        --------
        >>> import dragpyomo as drag
        >>> drag.load("paper").replace(threat=10, start={"x": 0, "y": 0}).start
        '0'
        """
        fields = {name: getattr(self, name) for name in FIELDS}
        fields |= {"assets": keys.homes_of(self), "streets": self._graph.streets}
        fields |= {"types": None, "allocations": None} | keys.stakes_of(self).record()
        for key in changes.keys() & {"types", "allocations"}:
            changes[key] = keys.stakes_of(self).spelled_out(key, changes[key])
        if len(set(self.threat)) == 1:
            fields["threat"] = self.threat[0]
        if changes.get("grid") is not None:
            fields |= {"edges": None, "directed": False, "start": None, "assets": None}
            fields |= {"zones": (), "streets": None}
        elif changes.keys() & GRAPH_FIELDS:
            fields["grid"] = None
        if "edges" in changes:
            fields |= {"nodes": (), "coordinates": None, "streets": None}
        is_same_map = not changes.keys() & {"grid", *GRAPH_FIELDS}
        game = object.__new__(type(self))
        graph = self._graph if is_same_map else None
        checked = validate(fields | known_fields(changes), graph)
        if self._graph.streets and "edges" in changes and "streets" not in changes:
            checked["_graph"] = with_streets_of(self._graph, checked["_graph"])
        game.__dict__.update(checked)
        if not is_same_map or changes.keys() & _KEYS_OF_REACH:
            _warn_of_distant_assets(game)
        _warn_of_idle_keys(game, changes.keys())
        return game

    def _build_dynamics(self) -> MapDynamics:
        # A shallow copy: with a cycle between the two, the stages would outlive the game.
        return MapDynamics(copy.copy(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        if stakes := state.pop("_stakes", None):  # As earlier releases pickled a game.
            state |= {"_types": stakes.types, "_allocations": stakes.allocations}
            state.pop("_dynamics", None)
        self.__dict__.update(state)

    def __deepcopy__(self, memo: object) -> Game:
        return self

    def __repr__(self) -> str:
        return (
            f"<Game {self.name}: {len(self.nodes):,} nodes, {len(self.assets)} assets, "
            f"horizon {self.horizon}>"
        )

    def _repr_html_(self) -> str:
        priors, threats = map(figure, self.prior), map(figure, self.threat)
        if keys.stakes_of(self).has_usual_types:
            sites = {"asset": self.assets, "node": self.asset_nodes}
            tables = _html_table(**sites, prior=priors, threat=threats)
        else:
            tables = _html_table(asset=self.assets, node=self.asset_nodes, threat=threats)
            tables += _html_table(type=self.types, prior=priors)
        changed = "".join(f", {html.escape(phrase)}" for phrase in keys.variant_phrases(self))
        length = "no deadline"
        if dynamics_of(self).has_deadline:
            length = f"horizon {self.horizon}, {tree_size(start_of(self), 0)}"
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><b>{html.escape(self.name)}</b>: '
            f"{len(self.nodes):,} nodes, start {html.escape(self.start)}, {length}"
            f"{'' if self.backtracking else ', no backtracking'}"
            f"{changed}{f'<pre>{self.grid}</pre>' if self.grid else ''}{tables}</div>"
        )


FIELDS = tuple(inspect.signature(Game).parameters)


def set_crs(game: Game, crs: str | None) -> None:
    """Note the system of a new game's coordinates, which is no part of its rules."""
    game.__dict__["_graph"] = replace(keys.map_of(game), crs=crs)


def _html_table(**columns: Iterable[str]) -> str:
    rows = (map(html.escape, row) for row in zip(*columns.values(), strict=True))
    body = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in rows)
    return f"<table><tr><th>{'</th><th>'.join(columns)}</th></tr>{body}</table>"


def _warn_of_distant_assets(game: Game) -> None:
    homes = keys.homes_of(game)
    graph, stops = keys.map_of(game), keys.stops_of(game)
    cautions.warn_of_distant_assets(graph, game.start, homes, stops, game.horizon)


def _warn_of_idle_keys(game: Game, changed: Set[str]) -> None:
    """Each warning comes when a key that it depends on is set, and not with every later copy."""
    for name, key in reversed(keys.KEYS.items()):
        if key.caution and changed & {name, *key.recheck} and keys.is_set(game, name):
            key.caution(game)


def known_fields(fields: dict[str, Any]) -> dict[str, Any]:
    for name in fields:
        one_of("Game field", name, FIELDS)
    return fields


def require_game(game: object) -> Game:
    if not isinstance(game, Game):
        dynamics_of(game)  # Refuses whatever is no game at all.
        raise InputError(f"{excerpt(game)} has no map, and this needs one. Give a drag.Game.")
    return game
