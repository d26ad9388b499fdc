"""The result of a solve, whichever method produced it."""

from __future__ import annotations

import html
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from dragpyomo.dynamics.base_game import BaseGame
from dragpyomo.dynamics.history import At, History, history_of
from dragpyomo.dynamics.players import ATTACKER, DEFENDER, SOLE
from dragpyomo.dynamics.position import Position
from dragpyomo.errors import InputError
from dragpyomo.evaluation import walk
from dragpyomo.evaluation.payoffs import by_type
from dragpyomo.evaluation.profile import ProfileView
from dragpyomo.evaluation.simulation import play_columns, simulation_table
from dragpyomo.solving import saving
from dragpyomo.solving.equilibrium import Equilibrium
from dragpyomo.solving.summary import CHECK_COLUMNS, LOG_COLUMNS
from dragpyomo.solving.unfinished import is_unfinished, span
from dragpyomo.support.arrays import Floats
from dragpyomo.support.files import PathLike
from dragpyomo.support.text import abridged, excerpt, figure
from dragpyomo.support.values import as_whole, checked

if TYPE_CHECKING:
    from dragpyomo.solving.exact.proof import ExactAnswer

_BEAM = 200
_Table = TypeVar("_Table", pd.Series, pd.DataFrame)


class Bounds(NamedTuple):
    """What the two strategies guarantee from some history on, and the relative gap between."""

    lower: float
    upper: float
    gap: float


class Solution(ProfileView):
    """A value, bounds on it that the strategies earn, and the strategies at any history.

    Get one from `solve`, `solve_model`, `resume` or `load_solution`. Payoffs are the Defender's.
    In the tables, `asset` is the Defender's type: in the paper's game, the true asset.

    If the gap is wide or the solve stopped early, the value prints as a range, the tables of
    histories and plays gain a `gap` column, and the other tables of strategies and payoffs hold
    the gap in `attrs["gap"]`.

    Attributes
    ----------
    game : Game
        The game that was solved.
    value : float
        The game's value, which lies between `lower` and `upper`.
    exact_value : fractions.Fraction or None
        The value as a fraction, if the game was solved with `exact=True`.
    lower : float
        What the Defender's strategy guarantees against any Attacker.
    upper : float
        The most that the Attacker's strategy concedes to any Defender.
    gap : float
        (upper − lower) / |upper|. If |upper| is less than a small reward of the game, the gap is
        a share of that reward instead.
    method : str
        "lp" or "bounds".
    solver, solver_version : str
        The LP solver that was used.
    converged : bool
        Whether the gap that was asked for was reached.
    stopped : str or None
        If it was not, the reason.
    edited : bool
        Whether it answers a model that differs from `game`. `value` is then that model's.
    sizes : dict
        Counts of the work, such as histories, variables and constraints.
    times : dict
        The seconds that each part of the work took.
    notes : tuple of str
        Remarks on how the answer was found, such as why the method was chosen.

    Examples
    --------
    >>> solution = drag.solve(drag.load("paper").replace(horizon=6))
    >>> round(solution.value, 3), solution.method, solution.converged
    (-16.676, 'lp', True)
    """

    game: Any
    value: float
    exact_value: Fraction | None
    lower: float
    upper: float
    gap: float
    method: str
    solver: str
    solver_version: str
    converged: bool
    stopped: str | None
    edited: bool
    sizes: dict[str, int]
    times: dict[str, float]
    notes: tuple[str, ...]

    def __init__(self, game: BaseGame, equilibrium: Equilibrium) -> None:
        super().__init__(equilibrium.profile)
        self._engine, summary = equilibrium, equilibrium.summary
        self.game = game
        self.value, self.lower, self.upper = summary.value, summary.lower, summary.upper
        self.exact_value = equilibrium.exact.as_fraction if equilibrium.exact else None
        self.gap = equilibrium.gap(summary.lower, summary.upper)
        self.method, self.solver = summary.method, summary.solver
        self.solver_version = summary.solver_version
        self.converged, self.stopped = summary.stopped is None, summary.stopped
        self.sizes, self.times = dict(summary.sizes), dict(summary.times)
        self.edited, self.notes = bool(equilibrium.edit_notice), tuple(summary.notes)
        if self.edited:  # A file's own notes could leave this out.
            first, *rest = self.notes or [""]
            self.notes = (f"{equilibrium.edit_notice} {first}".strip(), *rest)

    @property
    def start(self) -> History:
        """Where this solution begins: the game's start, unless it was resumed from later on."""
        return history_of(self._engine.root)

    @property
    def checks(self) -> pd.DataFrame:
        """The LP method's checks: `check`, `residual`, `tolerance`, `passed`, the `worst` row."""
        return pd.DataFrame(self._engine.summary.checks, columns=CHECK_COLUMNS)

    @property
    def log(self) -> pd.DataFrame:
        """How the bounds closed in: `seconds`, `lower`, `upper`, `gap` and `stage_lps` so far."""
        return pd.DataFrame(self._engine.summary.log, columns=LOG_COLUMNS)

    @property
    def type_values(self) -> pd.Series:
        """What each type earns at best against the Attacker's strategy, or by bounds, at most.

        If a model's constraints were edited, it is what each type's own strategy earns.
        """
        return self._tagged(by_type(self._types, self._engine.values(self._engine.root), "value"))

    def attacker(self, history: At = None) -> pd.Series:
        """σ: the Attacker's strategy at a history.

        Parameters
        ----------
        history : History or str, optional
            A history, or its text. The default is the start.

        Returns
        -------
        pandas.Series
            The probability of each move.

        Raises
        ------
        InputError
            If the history cannot happen, or the game is over there.

        Examples
        --------
        >>> solution = drag.solve(drag.load("paper").replace(horizon=6))
        >>> solution.attacker().round(3).to_dict()
        {'1': 0.0, '3': 1.0}
        """
        at = self._engine.acting(history)
        sigma = self._profile.attacker(at)
        return self._tagged(pd.Series(sigma, _moves(at), name="probability", copy=True))

    def defender(self, history: At = None) -> pd.DataFrame:
        """τ: the Defender's strategy at a history.

        Parameters
        ----------
        history : History or str, optional
            A history, or its text. The default is the start.

        Returns
        -------
        pandas.DataFrame
            Probabilities, with a row for each type and a column for each allocation.

        Raises
        ------
        InputError
            If the history cannot happen, or the game is over there.

        Examples
        --------
        >>> solution = drag.solve(drag.load("paper").replace(horizon=6))
        >>> solution.defender().loc["0"].round(3).to_dict()
        {'0': 0.707, '1': 0.293}
        """
        at = self._engine.acting(history)
        return self._by_allocation(at, self._engine.tau(at))

    def exact_attacker(self, history: At = None) -> pd.Series:
        """σ in fractions, for a game that was solved with `exact=True`.

        This is the strategy that was proved optimal. Off the path it is the paper's own, as with
        `off_path="uniform"`, and may differ from `attacker`.

        Parameters
        ----------
        history : History or str, optional
            A history, or its text. The default is the start.

        Returns
        -------
        pandas.Series
            A `Fraction` for each move.

        Raises
        ------
        InputError
            If the solution is not exact, or nobody acts at the history.

        Examples
        --------
        >>> solution = drag.solve(drag.load("paper").replace(horizon=6), exact=True)
        >>> sum(solution.exact_attacker("2 3/0"))
        Fraction(1, 1)
        """
        at = self._engine.acting(history)
        return pd.Series(
            self._exact.strategy(ATTACKER, at)[SOLE], _moves(at), object, "probability"
        )

    def exact_defender(self, history: At = None) -> pd.DataFrame:
        """τ in fractions, for a game that was solved with `exact=True`.

        This is the strategy that was proved optimal. A type's row is uniform where that type
        never goes, and may differ from `defender`.

        Parameters
        ----------
        history : History or str, optional
            A history, or its text. The default is the start.

        Returns
        -------
        pandas.DataFrame
            `Fraction`s, with a row for each type and a column for each allocation.

        Raises
        ------
        InputError
            If the solution is not exact, or nobody acts at the history.

        Examples
        --------
        >>> solution = drag.solve(drag.load("paper").replace(horizon=6), exact=True)
        >>> solution.exact_defender().loc["0", "0"]
        Fraction(65, 92)
        """
        at = self._engine.acting(history)
        return self._by_allocation(at, self._exact.strategy(DEFENDER, at))

    def belief(self, history: At = None) -> pd.Series:
        """The Attacker's belief at a history, by Bayes' rule (3) wherever that is defined.

        Parameters
        ----------
        history : History or str, optional
            A history, or its text. The default is the start.

        Returns
        -------
        pandas.Series
            The probability of each type.

        Raises
        ------
        InputError
            If the history cannot happen.

        Examples
        --------
        >>> solution = drag.solve(drag.load("paper").replace(horizon=6))
        >>> solution.belief("2 3/0").round(3).to_dict()
        {'0': 0.531, '1': 0.469}
        """
        belief = self._profile.belief(self._engine.position(history))
        return self._tagged(by_type(self._types, belief, "probability"))

    def reach(self, history: At = None, asset: str | int | None = None) -> float:
        """The probability that play passes through a history.

        Parameters
        ----------
        history : History or str, optional
            A history, or its text. The default is the start.
        asset : str, optional
            The Defender's type. The default is to average over the prior.

        Returns
        -------
        float

        Raises
        ------
        InputError
            If the history cannot happen, or the type is unknown.

        Examples
        --------
        >>> solution = drag.solve(drag.load("paper").replace(horizon=6))
        >>> round(solution.reach("2 3/0"), 3), round(solution.reach("2 3/0", asset="0"), 3)
        (0.266, 0.707)
        """
        engine = self._engine
        weights = engine.prior if asset is None else engine.certainty(asset)
        return float(walk.reach(engine.pair, weights, engine.position(history)).sum())

    def move_payoffs(self, history: At = None) -> pd.DataFrame:
        """What each move made now would pay the Defender, if both then kept to their strategies.

        Parameters
        ----------
        history : History or str, optional
            A history, or its text. The default is the start.

        Returns
        -------
        pandas.DataFrame
            Payoffs from the start of the game, with a row for each move and a column for each type.

        Raises
        ------
        InputError
            If the history cannot happen, or the game is over there.

        Examples
        --------
        >>> solution = drag.solve(drag.load("paper").replace(horizon=6))
        >>> expected = solution.move_payoffs() @ solution.belief()
        >>> print(round(expected["3"], 3))
        -16.676
        """
        at = self._engine.acting(history)
        types = pd.Index(self._types, name="asset")
        return self._tagged(pd.DataFrame(self._engine.move_payoffs(at), _moves(at), types))

    def allocation_payoffs(self, history: At = None) -> pd.DataFrame:
        """What each allocation made now would pay the Defender, against the Attacker's strategy.

        Parameters
        ----------
        history : History or str, optional
            A history, or its text. The default is the start.

        Returns
        -------
        pandas.DataFrame
            Payoffs from the start of the game, with a row for each type and a column for each
            allocation.

        Raises
        ------
        InputError
            If the history cannot happen, or the game is over there.

        Examples
        --------
        A type that mixes is indifferent:

        >>> solution = drag.solve(drag.load("paper").replace(horizon=6))
        >>> solution.allocation_payoffs().loc["0"].round(3).to_dict()
        {'0': 0.417, '1': 0.417}
        """
        at = self._engine.acting(history)
        sigma = self._profile.attacker(at)
        return self._by_allocation(at, np.tensordot(sigma, self._engine.payoffs(at, sigma > 0), 1))

    def bounds_at(self, history: At = None) -> Bounds:
        """Bounds on the payoff still to come at a history, under the belief there.

        Parameters
        ----------
        history : History or str, optional
            A history, or its text. The default is the start.

        Returns
        -------
        tuple
            Named `lower`, `upper` and `gap`, with the meanings that they have at the start.

        Raises
        ------
        InputError
            If the history cannot happen, or the game is over there.

        Examples
        --------
        >>> solution = drag.solve(drag.load("paper").replace(horizon=6))
        >>> round(solution.bounds_at("2 3/0").lower, 3)
        -10.143
        """
        at = self._engine.acting(history)
        if at == self._engine.root:
            return Bounds(self.lower, self.upper, self.gap)
        lower, upper = sorted(self._profile.bounds(at))
        return Bounds(lower, upper, self._engine.gap(lower, upper))

    def attacker_table(self) -> pd.DataFrame:
        """σ at every history that play reaches.

        Returns
        -------
        pandas.DataFrame
            A row for each history and move: `history`, `t`, `node`, the history's probability
            `reach`, `move` and `probability`.

        Raises
        ------
        LimitError
            If play reaches more than 200,000 histories.

        Examples
        --------
        >>> solution = drag.solve(drag.load("paper").replace(horizon=6))
        >>> solution.attacker_table().query("t == 0").round(3)
          history  t node  reach move  probability
        0       2  0    2    1.0    1          0.0
        1       2  0    2    1.0    3          1.0
        """
        rows = [
            (*start, move, chance)
            for start, visit in self._visits()
            for move, chance in zip(visit.position.stage.moves, visit.sigma, strict=True)
        ]
        return self._with_gap(_tidy(rows, "move"))

    def defender_table(self) -> pd.DataFrame:
        """τ at every history that play reaches, for each type that gets there.

        Returns
        -------
        pandas.DataFrame
            A row for each history, type and allocation: `history`, `t`, `node`, the history's
            probability `reach`, `asset`, `allocation` and `probability`.

        Raises
        ------
        LimitError
            If play reaches more than 200,000 histories.

        Examples
        --------
        >>> solution = drag.solve(drag.load("paper").replace(horizon=6))
        >>> solution.defender_table().query("t == 0 and asset == '0'").round(3)
          history  t node  reach asset allocation  probability
        0       2  0    2    1.0     0          0        0.707
        1       2  0    2    1.0     0          1        0.293
        """
        rows = [
            (*start, self._types[type_], *choice)
            for start, visit in self._visits()
            for type_ in np.flatnonzero(visit.mass)
            for choice in zip(visit.position.stage.allocations, visit.tau[type_], strict=True)
        ]
        return self._with_gap(_tidy(rows, "asset", "allocation"))

    def belief_table(self) -> pd.DataFrame:
        """The Attacker's belief at every history that play reaches.

        Returns
        -------
        pandas.DataFrame
            A row for each history and type: `history`, `t`, `node`, the history's probability
            `reach`, `asset` and `probability`.

        Raises
        ------
        LimitError
            If play reaches more than 200,000 histories.

        Examples
        --------
        >>> solution = drag.solve(drag.load("paper").replace(horizon=6))
        >>> solution.belief_table().query("history == '2 3/0'")["probability"].round(3).tolist()
        [0.531, 0.469]
        """
        rows = [
            (*start, type_, mass / visit.mass.sum())
            for start, visit in self._visits()
            for type_, mass in zip(self._types, visit.mass, strict=True)
        ]
        return self._with_gap(_tidy(rows, "asset"))

    def likeliest_plays(self, count: int = 5) -> pd.DataFrame:
        """Whole plays, likeliest first. Only each stage's 200 likeliest histories are followed.

        Parameters
        ----------
        count : int
            The most plays to give. If it is above 200, that many histories are followed.

        Returns
        -------
        pandas.DataFrame
            A row for each play: `probability`, `asset`, `outcome`, `stages`, `route`,
            `allocations` and `history`. If allocations are hidden, `signals` takes their place.

        Raises
        ------
        InputError
            If `count` is not a positive whole number.

        Examples
        --------
        >>> solution = drag.solve(drag.load("paper").replace(horizon=6))
        >>> solution.likeliest_plays(1)[["asset", "outcome"]]
          asset     outcome
        0     1  true asset
        """
        count, engine = checked("count", as_whole, count, 1), self._engine
        rows = [
            {"probability": p.probability, "asset": self._types[p.type_], **play_columns(p)}
            for p in walk.likeliest(engine.pair, engine.prior, count, max(_BEAM, count))
        ]
        # These plays are public histories, which do not say what a hidden allocation was.
        hidden = [] if engine.dynamics.shows_allocations else ["allocations"]
        return self._with_gap(pd.DataFrame(rows).drop(columns=hidden, errors="ignore"))

    def simulate(self, plays: int = 1000, seed: int = 0) -> pd.DataFrame:
        """Random plays of the two strategies.

        Parameters
        ----------
        plays : int
            How many.
        seed : int
            The same seed gives the same plays.

        Returns
        -------
        pandas.DataFrame
            A row for each play, as `drag.simulate` gives it.

        Raises
        ------
        InputError
            If `plays` or `seed` is not a whole number.

        Examples
        --------
        >>> solution = drag.solve(drag.load("paper").replace(horizon=6))
        >>> print(abs(solution.simulate(1000)["payoff"].mean() - solution.value) < 3)
        True
        """
        return self._with_gap(simulation_table(self._engine.pair, self._engine.prior, plays, seed))

    def sensitivities(self) -> pd.DataFrame:
        """The slope of the value in each threat, each type's prior and each edge's weight.

        They come from this solution's strategies, with no further solve. Where the value has a
        kink, a slope is that of one equilibrium among several, and a gap makes it an estimate.

        Returns
        -------
        pandas.DataFrame
            A row for each asset, type and edge, in the game's order: its `kind` ("threat",
            "prior" or "weight"), `name`, `slope` and `current` size, and an edge's `source` and
            `target`. As one type's prior rises, the others keep their proportions. A game with a
            reward of your own has no rows for weights, and a `CustomGame` has only the prior's.

        Raises
        ------
        InputError
            If this came from `solve_model`, since a model's value need not be its game's.

        Examples
        --------
        >>> slopes = drag.solve(drag.load("paper").replace(horizon=6)).sensitivities()
        >>> slopes.query("kind == 'prior'")[["name", "slope", "current"]].round(3)
          name   slope  current
        2    0  21.366      0.2
        3    1 -21.366      0.8
        """
        from dragpyomo.solving.sensitivity import slope_table  # SciPy is slow to load.

        return self._tagged(slope_table(self.game, self._engine))

    def save(self, path: PathLike) -> None:
        """Write one JSON file, with the game inside it, that `drag.load_solution` reads.

        Parameters
        ----------
        path : str or path
            The file. One that is there already is replaced only once the new one is whole.

        Raises
        ------
        InputError
            If the file cannot be written.

        Examples
        --------
        >>> drag.solve(drag.load("paper").replace(horizon=6)).save("paper.json")
        >>> round(drag.load_solution("paper.json").value, 3)
        -16.676
        """
        saving.save(path, self.game, self._engine)

    @property
    def _types(self) -> tuple[str, ...]:
        return self._engine.dynamics.types

    @property
    def _exact(self) -> ExactAnswer:
        if self._engine.exact is None:
            raise InputError("This solution holds no fractions. Solve the game with exact=True.")
        return self._engine.exact

    def _by_allocation(self, position: Position, table: Floats) -> pd.DataFrame:
        allocations = pd.Index(position.stage.allocations, name="allocation")
        return self._tagged(pd.DataFrame(table, pd.Index(self._types, name="asset"), allocations))

    def _with_gap(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(gap=self.gap) if is_unfinished(self) else rows

    def _tagged(self, table: _Table) -> _Table:
        """For a table that is a vector or a matrix, whose arithmetic a `gap` column would spoil."""
        if is_unfinished(self):
            table.attrs["gap"] = self.gap
        return table

    def _visits(self) -> Iterator[tuple[tuple[str, int, str, float], walk.Reached]]:
        for visit in walk.walk(self._engine.pair, self._engine.prior):
            position = visit.position
            yield (str(position), position.t, position.label, visit.mass.sum()), visit

    def __repr__(self) -> str:
        return f"<Solution of {self.game.name}: {self._headline()}>"

    def _repr_html_(self) -> str:
        plays = self.likeliest_plays().drop(columns=["stages", "history", "gap"], errors="ignore")
        for column in plays.columns.intersection(["route", "allocations", "signals"]):
            plays[column] = plays[column].map(" ".join)
        notes = "".join(f"<br>{html.escape(note)}" for note in self.notes)
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><b>{html.escape(self.game.name)}</b>: '
            f"{html.escape(self._headline())}{notes}"
            f"{plays.to_html(index=False, float_format='{:.3f}'.format)}</div>"
        )

    def _headline(self) -> str:
        if is_unfinished(self):
            answer = f"value {span(self.lower, self.upper)}, gap {self.gap:.1e}"
            answer = answer if self.converged else f"unfinished, {answer}"
        elif exact := self._engine.exact:
            answer = f"value {figure(self.value, 8)}, exactly {abridged(str(exact.value))}"
        else:
            value, lower, upper = (figure(x, 8) for x in (self.value, self.lower, self.upper))
            answer = f"value {value}, between {lower} and {upper}"
        reason = f"; stopped: {self.stopped}" if self.stopped else ""
        model = " for an edited model" * self.edited
        return f"{answer}{model}, by {self.method} on {self.solver}{reason}"


def equilibrium_of(solution: object) -> Equilibrium:
    """The engine behind a user's solution."""
    if not isinstance(solution, Solution):
        raise InputError(f"{excerpt(solution)} is not a solution. Get one from drag.solve.")
    return solution._engine  # noqa: SLF001 (the one way from the face to its engine)


def require_whole_game(solution: Solution) -> None:
    """One that was resumed from a later history has only the value that is still to come."""
    if solution.start.t:
        raise InputError("This solution starts in mid-game. Use the one that it came from.")


def require_a_game(solution: Solution, figures: str) -> None:
    """Figures that take other solves can follow a model's prior, R and P, but no other edit."""
    if equilibrium_of(solution).profile.has_other_edits:
        raise InputError(
            "This solution is of a model whose constraints or objective were edited, and "
            f"{figures} cannot follow such edits. Edit and solve a model for each case that you "
            "want to set beside it, or use drag.solve(game)."
        )


def _moves(position: Position) -> pd.Index:
    return pd.Index(position.stage.moves, name="move")


def _tidy(rows: Sequence[tuple[object, ...]], *axes: str) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["history", "t", "node", "reach", *axes, "probability"])
