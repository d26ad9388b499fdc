"""The lettered constraints of (18) and (21): their names, rules, indices and duals."""

from collections.abc import Callable, Iterator
from enum import Enum
from itertools import product
from typing import Any, NamedTuple

from dragpyomo.dynamics.history import History, position_of
from dragpyomo.dynamics.notation import quoted
from dragpyomo.errors import InputError
from dragpyomo.formulation import attacker, defender
from dragpyomo.support.text import excerpt, one_of, suggestion

PLAYERS = ("defender", "attacker")
#: Each variable's player, and its indices after the history.
VARIABLES = {
    "z": ("defender", ("asset", "allocation")),
    "ell": ("defender", ()),
    "eta": ("attacker", ("move",)),
    "q": ("attacker", ("asset",)),
}
#: The equation that introduces each variable.
VARIABLE_NUMBERS = {"z": "19", "ell": "18", "eta": "20", "q": "21"}
Index = tuple[Any, ...]


class Phase(Enum):
    """The stages that a family of rows covers."""

    ROOT = "root"
    MIDDLE = "stage"
    FINAL = "final"


class Family(NamedTuple):
    """One lettered constraint."""

    number: str
    player: str
    phase: Phase
    kind: str
    rule: Callable[..., Any]
    #: The other LP's variable that these rows' duals are. The two share their indices.
    dual: str

    @property
    def meaning(self) -> str:
        return _MEANINGS[self.rule]

    @property
    def name(self) -> str:
        """Its Pyomo component."""
        return f"{self.phase.value}_{self.kind}"

    @property
    def axes(self) -> tuple[str, ...]:
        return VARIABLES[self.dual][1]


_MEANINGS: dict[Callable[..., Any], str] = {
    defender.optimality: "ℓ is at most the payoff of every move.",
    defender.root_flow: "each type's probability at the start is its prior.",
    defender.flow: "each type's probability at h is what it carried from h's parent.",
    attacker.optimality: "q is at least what the type earns by every allocation.",
    attacker.root_flow: "the first move is drawn from a distribution.",
    attacker.flow: "the moves at h share the probability of the move that led there.",
}
FAMILIES = (
    Family("18b", "defender", Phase.ROOT, "optimality", defender.optimality, "eta"),
    Family("18c", "defender", Phase.ROOT, "flow", defender.root_flow, "q"),
    Family("18d", "defender", Phase.MIDDLE, "optimality", defender.optimality, "eta"),
    Family("18e", "defender", Phase.MIDDLE, "flow", defender.flow, "q"),
    Family("18f", "defender", Phase.FINAL, "optimality", defender.optimality, "eta"),
    Family("18g", "defender", Phase.FINAL, "flow", defender.flow, "q"),
    Family("21b", "attacker", Phase.ROOT, "optimality", attacker.optimality, "z"),
    Family("21c", "attacker", Phase.ROOT, "flow", attacker.root_flow, "ell"),
    Family("21d", "attacker", Phase.MIDDLE, "optimality", attacker.optimality, "z"),
    Family("21e", "attacker", Phase.MIDDLE, "flow", attacker.flow, "ell"),
    Family("21f", "attacker", Phase.FINAL, "optimality", attacker.optimality, "z"),
    Family("21g", "attacker", Phase.FINAL, "flow", attacker.flow, "ell"),
)
LP_NUMBERS = {"defender": "18", "attacker": "21"}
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
        if key in (family.number, LP_NUMBERS[family.player], f"{family.player}_{family.name}")
        or (key, side) == (family.name, family.player)
    ]
    if not found:
        names = dict.fromkeys([*(f.number for f in FAMILIES), *(f.name for f in FAMILIES)])
        valid = suggestion(key, [*names, *VARIABLES])
        raise InputError(f"{excerpt(name)} names no rows of (18) or (21). {valid}")
    return found


def equation_key(name: object) -> str:
    return str(name).strip().strip("()").lower()


def phase_of(history: History, root_time: int = 0) -> Phase:
    """Which pair of letters covers a history. With horizon 0, the root's does."""
    if history.t == root_time:
        return Phase.ROOT
    return Phase.FINAL if history.t == position_of(history).dynamics.horizon else Phase.MIDDLE


def covering(family: Family, history: History) -> Family:
    """The family of the same kind that has this history's rows."""
    wanted = (family.player, phase_of(history), family.kind)
    return next(other for other in FAMILIES if (other.player, other.phase, other.kind) == wanted)


def indices(history: History, axes: tuple[str, ...]) -> Iterator[Index]:
    position = position_of(history)
    stage = position.stage
    choices = {
        "move": stage.moves,
        "asset": position.dynamics.types,
        "allocation": stage.allocations,
    }
    return product([history], *map(choices.__getitem__, axes))


def as_index(key: object) -> Index:
    return key if isinstance(key, tuple) else () if key is None else (key,)


def label(name: str, key: object) -> str:
    """A row or a variable as it is printed everywhere, such as `z[2 3/0, 0, 1]`."""
    parts = [quoted(part) if isinstance(part, str) else str(part) for part in as_index(key)]
    return f"{name}[{', '.join(parts)}]" if parts else name
