"""Histories: what both players have seen so far."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NoReturn

from dragpyomo.arrays import Floats
from dragpyomo.errors import InputError
from dragpyomo.game import notation
from dragpyomo.game.graph import Move
from dragpyomo.game.rules import Place, Rules, Stage
from dragpyomo.game.values import as_name, checked
from dragpyomo.text import listed, shown, suggestion

#: The parent, the move and the allocation that led to a history, and the landing's chance.
_Step = tuple["History | None", Move | None, str | None, float]


class History:
    """h = (s0, u0, v0, ..., st). Get one from `game.history()`, and extend it with `after`.

    Histories are equal when their steps are. They are not tuples, which Pyomo would flatten.
    """

    __slots__ = ("_cache", "_hash", "_place", "_rules", "_step", "_t")

    def __init__(self, rules: Rules, place: Place, step: _Step = (None, None, None, 1.0)) -> None:
        parent, move, allocation, _ = step
        self._rules, self._place, self._step = rules, place, step
        self._t: int = parent._t + 1 if parent else 0
        self._hash: int = hash((parent and parent._hash, move and move.name, allocation, place[0]))
        self._cache: dict[str, Any] = {}

    @property
    def t(self) -> int:
        return self._t

    @property
    def node(self) -> str:
        return self._place.node

    @property
    def parent(self) -> History | None:
        return self._step[0]

    @property
    def move(self) -> str | None:
        """The last move's name."""
        return self._step[1].name if self._step[1] else None

    @property
    def allocation(self) -> str | None:
        """The last allocation."""
        return self._step[2]

    @property
    def chance(self) -> float:
        """P(s_t | s_{t-1}, u_{t-1}): the probability of the last landing."""
        return self._step[3]

    @property
    def path(self) -> tuple[History, ...]:
        """Every history from the start up to this one."""
        path = [self]
        while parent := path[-1].parent:
            path.append(parent)
        return tuple(reversed(path))

    @property
    def nodes(self) -> tuple[str, ...]:
        return tuple(history.node for history in self.path)

    @property
    def moves(self) -> tuple[str, ...]:
        """The moves made so far."""
        return tuple(history.move for history in self.path if history.move)

    @property
    def allocations(self) -> tuple[str, ...]:
        """The allocations made so far."""
        return tuple(history.allocation for history in self.path if history.allocation)

    @property
    def legal_moves(self) -> tuple[Move, ...]:
        """The moves that the Attacker may choose now."""
        return self._stage.moves

    @property
    def ended(self) -> bool:
        return not self._stage.moves

    def after(
        self, move: Move | str | int, allocation: str | int, landing: str | int | None = None
    ) -> History:
        """The next history. Give the landing if the move can end on more than one node."""
        if self.ended:
            self._refuse("the game is over, so there is no next step.")
        if self._t == self._rules.horizon:
            self._refuse(f"t = {self._t} is the last stage, and nobody moves after it.")
        name = checked("move", as_name, move.name if isinstance(move, Move) else move)
        if name not in self._stage.move_index:
            self._refuse(f"{shown(name)} is not a move. {suggestion(name, self._stage.move_index)}")
        asset = checked("allocation", as_name, allocation)
        if asset not in self._rules.assets:
            self._refuse(f"{shown(asset)} is not an asset. {suggestion(asset, self._rules.assets)}")
        chosen = self._stage.moves[self._stage.move_index[name]]
        outcomes = dict(chosen.outcomes)
        node = _usual_landing(chosen) if landing is None else checked("landing", as_name, landing)
        if node not in outcomes:
            self._refuse(f"move {shown(name)} lands on {listed(outcomes)}. Give one of those.")
        place = self._rules.landing(self.node, node)
        return History(self._rules, place, (self, chosen, asset, outcomes[node]))

    def _refuse(self, reason: str) -> NoReturn:
        raise InputError(f"At history {self} (node {shown(self.node)}): {reason}")

    @property
    def _stage(self) -> Stage:
        if "stage" not in self._cache:
            self._cache["stage"] = self._rules.stage(self._t, self._place)
        stage: Stage = self._cache["stage"]
        return stage

    @property
    def _rewards(self) -> Floats:
        """R_h as [move, asset, allocation]."""
        if "rewards" not in self._cache:
            self._cache["rewards"] = self._rules.rewards(self._t, self._place, self)
        rewards: Floats = self._cache["rewards"]
        return rewards

    @property
    def _children(self) -> list[History]:
        """The next histories at which the players act, by branch and then by allocation."""
        if "children" not in self._cache:
            moves = self._stage.moves
            self._cache["children"] = [
                History(self._rules, place, (self, moves[move], allocation, probability))
                for move, place, probability in self._stage.branches
                for allocation in self._rules.assets
            ]
        children: list[History] = self._cache["children"]
        return children

    @property
    def _future(self) -> Hashable:
        """Equal for two histories of one game whose subtrees are the same."""
        return (self._t, self._place) if self._rules.is_markov else self

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, History):
            return NotImplemented
        a: History | None = self
        b: History | None = other
        while a is not b:
            if not (a and b) or (a.node, a.move, a.allocation) != (b.node, b.move, b.allocation):
                return False
            a, b = a.parent, b.parent
        return True

    def __lt__(self, other: History) -> bool:
        return (self._t, str(self)) < (other._t, str(other))

    def __repr__(self) -> str:
        steps = [
            (move.name, allocation, None if h.node == _usual_landing(move) else h.node)
            for h in self.path
            for _, move, allocation, _ in [h._step]
            if move and allocation
        ]
        return notation.write(self._rules.start.node, steps)

    def __reduce__(self) -> tuple[Any, ...]:
        return read_history, (self._rules, str(self))

    def __deepcopy__(self, memo: object) -> History:
        return self


def _usual_landing(move: Move) -> str:
    return move.outcomes[0][0] if len(move.outcomes) == 1 else move.target


def read_history(rules: Rules, given: History | str | int | None) -> History:
    """A history of this game, from its text or from the same steps in another game."""
    if isinstance(given, History) and given._rules is rules:
        return given
    history = History(rules, rules.start)
    if given is None:
        return history
    start, steps = notation.read(str(given))
    if start not in (None, history.node):
        raise InputError(
            f"History {shown(str(given))} starts at {shown(start)}, but the game starts at "
            f"{shown(history.node)}. Begin it with {history}."
        )
    for step in steps:
        history = history.after(*step)
    return history


def acting_history(rules: Rules, given: History | str | None) -> History:
    """Like `read_history`, for questions that need a choice still to be made."""
    history = read_history(rules, given)
    if history.ended:
        raise InputError(f"The game is over at history {history}. Ask about an earlier one.")
    return history
