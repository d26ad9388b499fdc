"""The lettered constraints of (18) and (21): their names, rules, indices and duals."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, NamedTuple

from dragpyomo.errors import InputError
from dragpyomo.formulation import attacker, defender
from dragpyomo.game.history import History
from dragpyomo.game.notation import quoted
from dragpyomo.text import one_of, shown, suggestion

PLAYERS = ("defender", "attacker")
#: Each variable's player, and its indices after the history.
VARIABLES = {
    "z": ("defender", ("asset", "allocation")),
    "ell": ("defender", ()),
    "eta": ("attacker", ("move",)),
    "q": ("attacker", ("asset",)),
}
Index = tuple[Any, ...]


class Family(NamedTuple):
    number: str
    player: str
    name: str
    rule: Callable[..., Any]
    #: The other LP's variable that this family's duals are. The two share their indices.
    dual: str

    @property
    def stage(self) -> str:
        return self.name.partition("_")[0]

    @property
    def axes(self) -> tuple[str, ...]:
        return VARIABLES[self.dual][1]


FAMILIES = (
    Family("18b", "defender", "root_optimality", defender.optimality, "eta"),
    Family("18c", "defender", "root_flow", defender.root_flow, "q"),
    Family("18d", "defender", "stage_optimality", defender.optimality, "eta"),
    Family("18e", "defender", "stage_flow", defender.flow, "q"),
    Family("18f", "defender", "final_optimality", defender.optimality, "eta"),
    Family("18g", "defender", "final_flow", defender.flow, "q"),
    Family("21b", "attacker", "root_optimality", attacker.optimality, "z"),
    Family("21c", "attacker", "root_flow", attacker.root_flow, "ell"),
    Family("21d", "attacker", "stage_optimality", attacker.optimality, "z"),
    Family("21e", "attacker", "stage_flow", attacker.flow, "ell"),
    Family("21f", "attacker", "final_optimality", attacker.optimality, "z"),
    Family("21g", "attacker", "final_flow", attacker.flow, "ell"),
)
OBJECTIVES = {"18a": "defender", "21a": "attacker"}


def families_of(player: str) -> list[Family]:
    return [family for family in FAMILIES if family.player == player]


def find_families(name: object, player: str | None = None) -> list[Family]:
    """The families that "18d", "18" or "stage_optimality" names. A name defaults to (18)."""
    key = equation_key(name)
    side = one_of("player", player or "defender", PLAYERS)
    found = [
        family
        for family in FAMILIES
        if key in (family.number, family.number[:2], f"{family.player}_{family.name}")
        or (key, side) == (family.name, family.player)
    ]
    if not found:
        names = dict.fromkeys([*(f.number for f in FAMILIES), *(f.name for f in FAMILIES)])
        valid = suggestion(key, [*names, *VARIABLES])
        raise InputError(f"{shown(name)} names no rows of (18) or (21). {valid}")
    return found


def equation_key(name: object) -> str:
    return str(name).strip().strip("()").lower()


def stage_of(history: History, root_time: int = 0) -> str:
    """Which pair of letters covers a history. With horizon 0, the root's does."""
    if history.t == root_time:
        return "root"
    return "final" if history.t == history._rules.horizon else "stage"


def indices(history: History, axes: tuple[str, ...]) -> Iterator[Index]:
    choices = (history._stage.move_index if a == "move" else history._rules.assets for a in axes)
    return product([history], *choices)


def as_index(key: object) -> Index:
    return key if isinstance(key, tuple) else () if key is None else (key,)


def label(name: str, key: object) -> str:
    """A row or a variable as it is printed everywhere, such as `z[2 3/0, 0, 1]`."""
    parts = [quoted(part) if isinstance(part, str) else str(part) for part in as_index(key)]
    return f"{name}[{', '.join(parts)}]" if parts else name
