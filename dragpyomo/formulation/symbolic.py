"""The rows of (18) and (21) as SymPy relations, from the rules that build the Pyomo models."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import sympy

from dragpyomo.dynamics.base_game import BaseGame, dynamics_of, start_of
from dragpyomo.dynamics.history import History, history_of
from dragpyomo.dynamics.tree import Tree
from dragpyomo.errors import InputError
from dragpyomo.formulation import attacker, defender, families
from dragpyomo.formulation.families import Family, Index
from dragpyomo.formulation.terms import Indexed, Terms, last_outcome
from dragpyomo.support.text import excerpt, one_of

_LETTERS = {"ell": r"\ell", "eta": r"\eta", "b0": "{b_0}", "P": r"\mathcal{P}"}
# Math-mode forms, since MathJax, unlike TeX, obeys no commands inside \text.
_ESCAPES = {mark: "\\" + mark for mark in "#$%&_{}"} | {
    "\\": r"\backslash ",
    "^": r"\hat{}",
    "~": r"\sim ",
    "<": "<",
    ">": ">",
}


class _Term(sympy.Symbol):  # type: ignore[misc]
    """A symbol named like its row or variable, whose user-given names stay text in LaTeX."""

    def _latex(self, _: object) -> str:
        letter, _, index = self.name.partition("[")
        pieces = (rf"}}{_ESCAPES[c]}\text{{" if c in _ESCAPES else c for c in index[:-1])
        return rf"{_LETTERS.get(letter, letter)}_{{\text{{{''.join(pieces)}}}}}"


def _symbol(name: str, *index: object) -> sympy.Symbol:
    return _Term(families.label(name, index), real=True)


def _number(value: float) -> sympy.Number:
    return sympy.Integer(int(value)) if float(value).is_integer() else sympy.Float(value)


@dataclass(frozen=True)
class _SymbolicTerms(Terms):
    #: Where the parameters' values are noted, if they are to stay symbols.
    parameters: dict[sympy.Symbol, float] | None = None

    def parameter(self, value: float, name: str, *index: object) -> Any:
        if self.parameters is None:
            return _number(value)
        self.parameters[_symbol(name, *index)] = value
        return _symbol(name, *index)

    def R(self, h: History, theta: str, u: str, v: str) -> Any:
        index = (h, theta, u, v)
        return self.parameter(super().R(*index), "R", *index)

    def P(self, h: History, theta: str, v: str) -> Any:
        index = (h,) if last_outcome(h).branch.signals.is_plain else (h, theta, v)
        return self.parameter(super().P(h, theta, v), "P", *index)

    def equal(self, left: Any, right: Any) -> Any:
        return sympy.Eq(left, right, evaluate=False)


class SymbolicLP:
    """(18) and (21) for one game, in SymPy. A row is built only when it is asked for.

    Parameters
    ----------
    game : Game
        The game.
    numbers : bool
        Whether R, P and b0 are written as numbers. If not, they stay symbols.
    max_histories : int, optional
        The largest game tree that `rows` accepts.

    Attributes
    ----------
    parameters : dict
        With `numbers=False`, the value of each symbol for R, P and b0 met so far.

    Examples
    --------
    >>> lp = drag.SymbolicLP(drag.load("paper"), numbers=False)
    >>> lp.row("18c", "2", "0")
    Eq(z[2, 0, 0] + z[2, 0, 1], b0[0])
    >>> lp.parameters
    {b0[0]: 0.2, b0[1]: 0.8}
    """

    def __init__(
        self, game: BaseGame, numbers: bool = True, *, max_histories: int | None = None
    ) -> None:
        self._game, self._max_histories = game, max_histories
        self.parameters: dict[sympy.Symbol, float] = {}
        b0: dict[str, Any] = {}
        variables: dict[str, Any] = {v: Indexed(partial(_symbol, v)) for v in families.VARIABLES}
        noted = None if numbers else self.parameters
        dynamics = dynamics_of(game)
        self._terms = _SymbolicTerms(dynamics, b0, **variables, parameters=noted)
        for theta, chance in zip(dynamics.types, dynamics.prior, strict=True):
            b0[theta] = self._terms.parameter(chance, "b0", theta)

    def variable(self, name: str, history: History | str, *index: str | int) -> sympy.Symbol:
        """The symbol of one variable.

        Parameters
        ----------
        name : {"z", "ell", "eta", "q"}
            The variable.
        history : History or str
            Its first index.
        *index : str
            The rest: a type and an allocation for z, a move for eta, and a type for q.

        Returns
        -------
        sympy.Symbol

        Raises
        ------
        InputError
            If there is no such variable or index.

        Examples
        --------
        >>> lp = drag.SymbolicLP(drag.load("paper").replace(horizon=4))
        >>> lp.variable("eta", "2 3/0", "5")
        eta[2 3/0, 5]
        """
        _, axes = families.VARIABLES[one_of("variable", name, families.VARIABLES)]
        return _symbol(name, *self._index(name, axes, history, index))

    def objective(self, equation: str) -> sympy.Expr:
        """What (18a) maximises, or (21a) minimises.

        Parameters
        ----------
        equation : {"18a", "21a"}
            Which of the two.

        Returns
        -------
        sympy.Expr

        Raises
        ------
        InputError
            For any other equation.

        Examples
        --------
        >>> lp = drag.SymbolicLP(drag.load("paper").replace(horizon=4))
        >>> lp.objective("18a")
        ell[2]
        """
        owners = families.OBJECTIVES
        is_defender = owners[one_of("objective", equation, owners)] == "defender"
        rule = defender.objective if is_defender else attacker.objective
        return rule(self._terms, self._game.history())

    def row(
        self, equation: str, history: History | str, *index: str | int, player: str | None = None
    ) -> sympy.Rel:
        """One row of a constraint. It needs no game tree, so the game may be of any size.

        Parameters
        ----------
        equation : str
            A constraint's number, such as "18d", or the name of its Pyomo component.
        history : History or str
            The row's first index.
        *index : str
            The rest, as in the Pyomo model.
        player : {"defender", "attacker"}, optional
            Whose LP is meant, for a name that both have.

        Returns
        -------
        sympy.Rel

        Raises
        ------
        InputError
            If there is no such constraint, or it has no such row.

        Examples
        --------
        >>> lp = drag.SymbolicLP(drag.load("paper").replace(horizon=4))
        >>> lp.row("21c", "2")
        Eq(eta[2, 1] + eta[2, 3], 1)
        """
        family = self._family(equation, player)
        full = self._index(f"({family.number})", family.axes, history, index)
        if (right := families.covering(family, full[0])) != family:
            raise InputError(f"History {full[0]} has t = {full[0].t}. Use ({right.number}).")
        return family.rule(self._terms, *full)

    def rows(self, equation: str, player: str | None = None) -> Mapping[Index, sympy.Rel]:
        """All the rows of a constraint.

        Parameters
        ----------
        equation : str
            A constraint's number, such as "18d", or the name of its Pyomo component.
        player : {"defender", "attacker"}, optional
            Whose LP is meant, for a name that both have.

        Returns
        -------
        Mapping
            From each Pyomo index to its row, which is built on access.

        Raises
        ------
        InputError
            If there is no such constraint.
        LimitError
            If the game tree is too large.

        Examples
        --------
        >>> lp = drag.SymbolicLP(drag.load("paper").replace(horizon=4))
        >>> list(lp.rows("18c"))
        [(2, '0'), (2, '1')]
        """
        family = self._family(equation, player)
        return _Rows(self, family, Tree(start_of(self._game), self._max_histories))

    def _family(self, equation: str, player: str | None) -> Family:
        first, *others = families.find_families(equation, player)
        if others:
            raise InputError(f"({equation}) has several families. Add a letter: {first.number}.")
        return first

    def _index(
        self, name: str, axes: tuple[str, ...], history: History | str, rest: Index
    ) -> Index:
        index: Index = (self._game.history(history), *map(str, rest))
        valid = [] if index[0].ended else list(families.indices(index[0], axes))
        if index not in valid:
            example = (
                f", as in {families.label('', valid[0])}" if valid else ", before the game ends"
            )
            raise InputError(
                f"{name} has no index {excerpt(families.label('', index))}. "
                f"Give [{', '.join(['history', *axes])}]{example}."
            )
        return index


class _Rows(Mapping[Index, sympy.Rel]):
    def __init__(self, lp: SymbolicLP, family: Family, tree: Tree) -> None:
        self._lp, self._family = lp, family
        every = map(history_of, tree.positions)
        histories = [h for h in every if families.phase_of(h) is family.phase]
        self._indices = [index for h in histories for index in families.indices(h, family.axes)]

    def __getitem__(self, index: Index) -> sympy.Rel:
        return self._lp.row(self._family.number, *families.as_index(index))

    def __contains__(self, index: object) -> bool:
        return families.as_index(index) in self._indices

    def __iter__(self) -> Iterator[Index]:
        return iter(self._indices)

    def __len__(self) -> int:
        return len(self._indices)
