"""The result of a solve, whichever method produced it."""

from __future__ import annotations

import heapq
import html
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dragpyomo.arrays import Floats, one_hot
from dragpyomo.files import PathLike
from dragpyomo.game.game import Game
from dragpyomo.game.history import History, acting_history
from dragpyomo.game.values import as_whole, checked
from dragpyomo.solving import storage
from dragpyomo.solving.report import CHECK_COLUMNS, LOG_COLUMNS, Report, relative_gap
from dragpyomo.strategies import walk
from dragpyomo.strategies.evaluation import by_asset
from dragpyomo.strategies.policies import Profile, policy_rows
from dragpyomo.strategies.simulation import describe, simulation_table
from dragpyomo.text import figure, one_of

At = History | str | None
_BEAM = 200


class Bounds(NamedTuple):
    lower: float
    upper: float
    gap: float


class Solution:
    """A value, bounds on it that the strategies earn, and the strategies at any history.

    `lower` is what the Defender's strategy guarantees, and `upper` the most that the Attacker's
    concedes. A history may be given as its text, and defaults to the start.
    """

    game: Game
    value: float
    lower: float
    upper: float
    gap: float
    method: str
    solver: str
    solver_version: str
    converged: bool
    stopped: str | None
    sizes: dict[str, int]
    times: dict[str, float]
    notes: tuple[str, ...]

    def __init__(self, game: Game, root: History, report: Report, profile: Profile) -> None:
        self._root, self._report, self._profile = root, report, profile
        self.game = game
        self.value, self.lower, self.upper = report.value, report.lower, report.upper
        self.gap = relative_gap(report.lower, report.upper)
        self.method, self.solver = report.method, report.solver
        self.solver_version = report.solver_version
        self.converged, self.stopped = report.stopped is None, report.stopped
        self.sizes, self.times = dict(report.sizes), dict(report.times)
        self.notes = tuple(report.notes)

    @property
    def checks(self) -> pd.DataFrame:
        """The residual of each check that the LP method ran."""
        return pd.DataFrame(self._report.checks, columns=CHECK_COLUMNS)

    @property
    def log(self) -> pd.DataFrame:
        """How the bounds method's bounds closed in."""
        return pd.DataFrame(self._report.log, columns=LOG_COLUMNS)

    @property
    def type_values(self) -> pd.Series:
        """What each type earns at best against the Attacker's strategy."""
        return by_asset(self.game, self._values(self._root), "value")

    def attacker(self, history: At = None) -> pd.Series:
        """σ: the probability of each move."""
        h = self._acting(history)
        return pd.Series(self._profile.attacker(h), _moves(h), name="probability", copy=True)

    def defender(self, history: At = None) -> pd.DataFrame:
        """τ: a row for each true asset, a column for each allocation."""
        return self._by_allocation(self._tau(self._acting(history)))

    def belief(self, history: At = None) -> pd.Series:
        """The Attacker's belief about the true asset, by (3) wherever that is defined."""
        return by_asset(self.game, self._profile.belief(self._history(history)), "probability")

    def reach(self, history: At = None, asset: str | int | None = None) -> float:
        """The probability that play passes through a history, ex ante or given the true asset."""
        weights = self._prior if asset is None else self._only(asset)
        return float(walk.reach(self._pair, weights, self._history(history)).sum())

    def move_payoffs(self, history: At = None) -> pd.DataFrame:
        """The Defender's payoff from the start, for each move made now and each true asset."""
        h = self._acting(history)
        payoffs = (self._payoffs(h) * self._tau(h)).sum(2)
        return pd.DataFrame(payoffs, _moves(h), pd.Index(self.game.assets, name="asset"))

    def allocation_payoffs(self, history: At = None) -> pd.DataFrame:
        """The Defender's payoff from the start, for each true asset and each allocation now."""
        h = self._acting(history)
        sigma = self._profile.attacker(h)
        return self._by_allocation(np.tensordot(sigma, self._payoffs(h, sigma > 0), 1))

    def bounds_at(self, history: At = None) -> Bounds:
        """`lower`, `upper` and `gap` for the payoff still to come, under the belief there."""
        h = self._acting(history)
        if h == self._root:
            return Bounds(self.lower, self.upper, self.gap)
        lower, upper = sorted(self._profile.bounds(h))
        return Bounds(lower, upper, relative_gap(lower, upper))

    def attacker_table(self) -> pd.DataFrame:
        """σ at every history reached, a row for each move."""
        rows = [
            (*start, move, chance)
            for start, visit in self._visits()
            for move, chance in zip(visit.history._stage.move_index, visit.sigma, strict=True)
        ]
        return _tidy(rows, "move")

    def defender_table(self) -> pd.DataFrame:
        """τ at every history reached, a row for each allocation of each type that gets there."""
        assets = self.game.assets
        rows = [
            (*start, assets[asset], allocation, chance)
            for start, visit in self._visits()
            for asset in np.flatnonzero(visit.mass)
            for allocation, chance in zip(assets, visit.tau[asset], strict=True)
        ]
        return _tidy(rows, "asset", "allocation")

    def belief_table(self) -> pd.DataFrame:
        """The belief at every history reached, a row for each asset."""
        rows = [
            (*start, asset, mass / visit.mass.sum())
            for start, visit in self._visits()
            for asset, mass in zip(self.game.assets, visit.mass, strict=True)
        ]
        return _tidy(rows, "asset")

    def likeliest_plays(self, count: int = 5) -> pd.DataFrame:
        """Whole plays, likeliest first. Only each stage's 200 likeliest histories are followed."""
        count = checked("count", as_whole, count, 1)
        found = walk.plays(self._pair, self._prior, limit=10**9, beam=max(_BEAM, count))
        rows = [
            {"probability": play.probability, "asset": play.asset, **describe(play)}
            for play in heapq.nlargest(count, found, key=lambda play: round(play.probability, 12))
        ]
        return pd.DataFrame(rows)

    def simulate(self, plays: int = 1000, seed: int = 0) -> pd.DataFrame:
        """Seeded plays of the two strategies, as `drag.simulate` gives them."""
        return simulation_table(self._pair, self._prior, plays, seed)

    def save(self, path: PathLike) -> None:
        """Write one JSON file, with the game inside it, that `drag.load_solution` reads."""
        storage.save(path, self.game, self._report, self._profile)

    @property
    def _pair(self) -> walk.Pair:
        return walk.Pair(self._root, self._profile.attacker, self._profile.defender)

    @property
    def _prior(self) -> Floats:
        return self._profile.belief(self._root)

    def _only(self, asset: str | int) -> Floats:
        assets = self.game.assets
        return one_hot(assets.index(one_of("asset", str(asset), assets)), len(assets))

    def _history(self, history: At) -> History:
        return self._root if history is None else self.game.history(history)

    def _acting(self, history: At) -> History:
        return acting_history(self.game._rules, self._history(history))

    def _tau(self, history: History) -> Floats:
        return policy_rows(self._profile.defender, history, np.ones(len(self.game.assets)))

    def _values(self, history: History) -> Floats:
        if history.ended:
            return self.game._rules.terminal(history.node)
        return self._profile.values(history)

    def _payoffs(self, history: History, wanted: NDArray[np.bool_] | None = None) -> Floats:
        """As [move, asset, allocation], if both players return to their strategies afterwards."""
        payoffs, size = history._rewards + walk.earned(history)[:, None], len(self.game.assets)
        for index, child in enumerate(history._children):
            move = history._stage.branches[index // size].move
            if wanted is None or wanted[move]:
                payoffs[move, :, index % size] += child.chance * self._values(child)
        return payoffs

    def _best_moves(self, history: History) -> list[str]:
        """The moves that the Attacker makes, and any others that are as good under its belief."""
        payoffs = self.move_payoffs(history)
        expected = payoffs @ self.belief(history)
        is_tied = expected <= expected.min() + 1e-7 * payoffs.abs().to_numpy().max()
        return list(expected.index[is_tied | (self.attacker(history) > 1e-3)])

    def _by_allocation(self, table: Floats) -> pd.DataFrame:
        assets = pd.Index(self.game.assets, name="asset")
        return pd.DataFrame(table, assets, assets.rename("allocation"))

    def _visits(self) -> Iterator[tuple[tuple[str, int, str, float], walk.Visit]]:
        for visit in walk.walk(self._pair, self._prior):
            history = visit.history
            yield (str(history), history.t, history.node, visit.mass.sum()), visit

    def __repr__(self) -> str:
        return f"<Solution of {self.game.name}: {self._headline()}>"

    def _repr_html_(self) -> str:
        plays = self.likeliest_plays().drop(columns=["stages", "history"])
        for column in ("route", "allocations"):
            plays[column] = plays[column].map(" ".join)
        notes = "".join(f"<br>{html.escape(note)}" for note in self.notes)
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><b>{html.escape(self.game.name)}</b>: '
            f"{html.escape(self._headline())}{notes}"
            f"{plays.to_html(index=False, float_format='{:.3f}'.format)}</div>"
        )

    def _headline(self) -> str:
        return (
            f"value {figure(self.value, 8)}, between {figure(self.lower, 8)} and "
            f"{figure(self.upper, 8)}, by {self.method} on {self.solver}"
            f"{f'; stopped: {self.stopped}' if self.stopped else ''}"
        )


def _moves(history: History) -> pd.Index:
    return pd.Index(list(history._stage.move_index), name="move")


def _tidy(rows: Sequence[tuple[object, ...]], *axes: str) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["history", "t", "node", "reach", *axes, "probability"])
