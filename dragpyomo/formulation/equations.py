"""The registry of the paper's equations, (1) to (23)."""

import textwrap
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from dragpyomo.errors import InputError
from dragpyomo.formulation.families import FAMILIES, OBJECTIVES, equation_key
from dragpyomo.support.text import excerpt, suggestion

_FAMILIES = {family.number: family for family in FAMILIES}


@dataclass(frozen=True, repr=False)
class Equation:
    """One of the paper's numbered equations. Get one from `equation`.

    Attributes
    ----------
    number : str
        As in the paper, such as "18d".
    name : str
        A name by which it can be looked up.
    meaning : str
        What it says, in words.
    text, latex : str
        The equation for a terminal, and for a page.
    code : str
        The dotted name of what implements it.
    component : str or None
        Its Pyomo component, if it is part of (18) or (21).
    dual : str or None
        The other LP's variable that this constraint's duals are.

    Examples
    --------
    >>> entry = drag.equation("18d")
    >>> entry.component, entry.dual
    ('stage_optimality', 'eta[h, move]')
    """

    number: str
    name: str
    meaning: str
    text: str
    latex: str
    code: str
    component: str | None
    dual: str | None

    def __repr__(self) -> str:
        lines = [f"({self.number}) {self.name}", textwrap.fill(self.meaning, 78), ""]
        lines += [textwrap.indent(self.text, "  "), ""]
        if self.component:
            player = OBJECTIVES.get(self.number) or _FAMILIES[self.number].player
            lines.append(f"Component  {player}_lp(game).{self.component}")
        if self.dual:
            lines.append(f"Dual       {self.dual}")
        return "\n".join([*lines, f"Code       {self.code}"])

    def _repr_latex_(self) -> str:
        return f"$${self.latex} \\tag{{{self.number}}}$$"


@cache
def _registry() -> tuple[Equation, ...]:
    entries = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return tuple(_equation(number, **entry) for number, entry in entries.items())


def _equation(number: str, name: str, meaning: str, text: str, latex: str, code: str) -> Equation:
    if "&" in latex:
        latex = f"\\begin{{aligned}}\n{latex}\n\\end{{aligned}}"
    family = _FAMILIES.get(number)
    component = family.name if family else "game_value" if number in OBJECTIVES else None
    dual = f"{family.dual}[{', '.join(['h', *family.axes])}]" if family else None
    return Equation(number, name, meaning, text, latex, f"dragpyomo.{code}", component, dual)


def equations(name: str | int | None = None) -> list[Equation]:
    """The paper's equations, in order.

    Parameters
    ----------
    name : str or int, optional
        Keep those that this stands for: a number such as "18d" or 18, a name, or a Pyomo component.

    Returns
    -------
    list of Equation

    Raises
    ------
    InputError
        If no equation goes by that name.

    Examples
    --------
    >>> [entry.number for entry in drag.equations(17)]
    ['17a', '17b', '17c', '17d', '17e']
    """
    if name is None:
        return list(_registry())
    key = equation_key(name)
    found = [
        entry
        for entry in _registry()
        if key in (entry.number, entry.number.rstrip("abcdefg"), entry.name, entry.component)
    ]
    if not found:
        valid = [key for e in _registry() for key in (e.number, e.name, e.component) if key]
        raise InputError(f"There is no equation {excerpt(name)}. {suggestion(key, valid)}")
    return found


def equation(name: str | int) -> Equation:
    """One of the paper's equations.

    Parameters
    ----------
    name : str or int
        Its number, such as "18d", or its name.

    Returns
    -------
    Equation

    Raises
    ------
    InputError
        If the name stands for no equation, or for several.

    Examples
    --------
    >>> drag.equation("21a").component
    'game_value'
    """
    first, *others = equations(name)
    if others:
        numbers = ", ".join(entry.number for entry in [first, *others])
        raise InputError(f"{excerpt(name)} stands for {numbers}. Give one, or use drag.equations.")
    return first
