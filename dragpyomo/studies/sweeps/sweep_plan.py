"""The games of a sweep: every combination of some values, with its columns and its identity."""

import hashlib
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import cycle, product
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from dragpyomo.dynamics.base_game import BaseGame, dynamics_of
from dragpyomo.dynamics.beliefs import among_others
from dragpyomo.errors import InputError, LimitError, Problems
from dragpyomo.game.custom import CustomGame
from dragpyomo.game.custom_rules import state_name
from dragpyomo.game.game import Game
from dragpyomo.game.record import custom_record, game_record, reward_sample
from dragpyomo.studies.sweeps.sweep_file import RESULTS
from dragpyomo.support.text import listed
from dragpyomo.support.values import as_list, as_probability, as_table, checked

MAX_CASES = 100_000
Row = dict[str, Any]
#: A sweep of a game on a map has columns for these, whether or not they vary.
_USUAL = ("prior", "threat", "horizon", "start")
#: The axis whose values are tables of keys that change together.
VARIANTS = "variants"
_TAKEN = {"case", "study", "variant", "gap", "unfinished", *RESULTS}


class _Setting(NamedTuple):
    """One value on one axis."""

    #: The arguments of `replace`.
    changes: Row
    #: As its column shows it.
    cell: Any
    #: What stands for it in the study's identity.
    mark: Any
    #: Those of the game's `_facts` that it sets.
    facts: Row


class SweepPlan:
    def __init__(self, game: BaseGame, axes: Mapping[str, Iterable[Any]]) -> None:
        self._game, self._facts = game, _facts(game)
        if not axes:
            raise InputError(
                "There is nothing to sweep. Give values of prior, threat, horizon or start, or of "
                "another key of the game."
            )
        lists = {key: checked(key, as_list, axis) for key, axis in axes.items()}
        if math.prod(map(len, lists.values())) > MAX_CASES:
            raise LimitError(f"The sweep is past the limit of {MAX_CASES:,} games. Split it up.")
        for key, entries in lists.items():
            if not entries:
                raise InputError(f"{key}: there is no value to sweep. Give at least one.")
            if key in _TAKEN:
                raise InputError(f"{key}: a column of results has this name. Sweep another key.")
        self._axes = {key: [self._setting(key, e) for e in lists[key]] for key in lists}
        in_variants = {key for setting in self._axes.get(VARIANTS, ()) for key in setting.changes}
        if twice := sorted(in_variants & lists.keys()):
            raise InputError(f"{VARIANTS}: {listed(twice)} is swept by itself too. Drop one.")

    def cases(self) -> list[Row]:
        """The arguments of `replace` for each game."""
        return [_merged(s.changes for s in chosen.values()) for chosen in self._combinations()]

    def have_deadlines(self) -> bool:
        """Whether every game has one."""
        return all(math.isfinite(self._facts_of(c)["horizon"]) for c in self._combinations())

    def input_columns(self) -> list[Row]:
        """A row for each game, all with the same columns. A type that a game lacks has NaN."""
        combinations = list(self._combinations())
        facts = [*map(self._facts_of, combinations)]
        columns: dict[str, list[Any]] = {}
        usual = _USUAL if isinstance(self._game, Game) else ()
        for key in dict.fromkeys([*usual, *self._axes]):
            if key == "prior":
                columns |= _spread(facts, "prior", "types")
            elif key not in usual:
                name = "variant" if key == VARIANTS else key
                columns[name] = [chosen[key].cell for chosen in combinations]
            elif key != "threat":
                columns[key] = [row[key] for row in facts]
            elif all(len(set(row[key])) == 1 for row in facts):
                columns[key] = [row[key][0] for row in facts]
            else:
                columns |= _spread(facts, "threat", "assets")
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def digest(self, settings: Row) -> str:
        """Of all that shapes the results. Stored files depend on its staying the same."""
        marks = [{key: s.mark for key, s in chosen.items()} for chosen in self._combinations()]
        return _digest([*_description(self._game), marks, settings])

    def _combinations(self) -> Iterator[dict[str, _Setting]]:
        for chosen in product(*self._axes.values()):
            yield dict(zip(self._axes, chosen, strict=True))

    def _facts_of(self, chosen: Mapping[str, _Setting]) -> Row:
        # A key that is swept by itself overrules what another implies, as a grid does its start.
        direct = {key: s.facts[key] for key, s in chosen.items() if key in s.facts}
        return _merged([self._facts, *(s.facts for s in chosen.values()), direct])

    def _setting(self, key: str, entry: Any) -> _Setting:
        if key == VARIANTS:
            return self._variant(checked(key, as_table, entry, "a table of a game's keys"))
        if key == "prior" and isinstance(entry, Real):
            entry = prior_with(self._game, checked(key, as_probability, entry))
        changed = self._changed(key, entry)
        if key in _USUAL and key in self._facts:
            held = _facts(changed)[key]
            # One threat for all stays so, since another axis may change the number of assets.
            value = entry if key == "threat" and isinstance(entry, Real) else held
            return _Setting({key: value}, held, held, {key: held})
        return self._described(changed, {key: entry}, _cell(entry))

    def _changed(self, key: str, entry: Any) -> BaseGame:
        try:
            return self._game.replace(**{key: entry})
        except Problems as error:
            if all(problem.startswith(key) for problem in error.problems):
                raise
            advice = f"To change other keys along with {key}, sweep {VARIANTS}."
            raise InputError(f"{error}\n{advice}") from None

    def _variant(self, changes: Row) -> _Setting:
        changed = checked(VARIANTS, lambda: self._game.replace(**changes))
        return self._described(changed, changes, _cell(changes.get("name", changes)))

    def _described(self, changed: BaseGame, changes: Row, cell: Any) -> _Setting:
        facts = {key: fact for key, fact in _facts(changed).items() if fact != self._facts[key]}
        return _Setting(changes, cell, _digest(_description(changed)), facts)


def _facts(game: BaseGame) -> Row:
    """What the usual columns show, and the names that they need."""
    if isinstance(game, Game):
        return {key: getattr(game, key) for key in (*_USUAL, "types", "assets")}
    return {key: getattr(dynamics_of(game), key) for key in ("prior", "horizon", "types")}


def _merged(rows: Iterable[Row]) -> Row:
    return {key: entry for row in rows for key, entry in row.items()}


def _spread(facts: list[Row], key: str, owners: str) -> dict[str, list[float]]:
    """A column of `key` for each type or asset."""
    tables = [dict(zip(row[owners], cycle(row[key]))) for row in facts]
    return {f"{key}_{name}": [t.get(name, math.nan) for t in tables] for name in _merged(tables)}


def prior_with(game: BaseGame, share: float, type_: int = 0) -> list[float]:
    """The prior with one type's probability set. Stored digests depend on its rounding."""
    if len(prior := np.array(dynamics_of(game).prior)) == 1:
        return [share]
    others = (1 - share) * among_others(prior, type_)
    return [float(p) for p in np.insert(others, type_, share).round(15)]


def _cell(entry: Any) -> Any:
    """A number or a flag as it is, and anything else as one line of text."""
    if isinstance(entry, Real | np.bool_):
        return entry
    if isinstance(entry, Mapping | list):
        return json.dumps(_as_data(entry), ensure_ascii=False)
    return getattr(entry, "__name__", None) or state_name(entry)


def _as_data(entry: Any) -> Any:
    if isinstance(entry, Mapping):
        return {str(key): _as_data(part) for key, part in entry.items()}
    if isinstance(entry, list | tuple):
        return [*map(_as_data, entry)]
    return entry if isinstance(entry, int | float | str) else state_name(entry)


def _description(game: BaseGame) -> tuple[Row, list[str]]:
    """The game's data, and numbers that stand for its Python code."""
    if isinstance(game, CustomGame):
        record = custom_record(game)
        numbers = record.pop("sums")
    else:
        assert isinstance(game, Game)
        record, numbers = game_record(game), reward_sample(game) or []
    kept = {key: value for key, value in record.items() if key not in ("name", "coordinates")}
    return kept, [f"{number:.9g}" for number in numbers]


def _digest(content: object) -> str:
    text = json.dumps(content, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:16]
