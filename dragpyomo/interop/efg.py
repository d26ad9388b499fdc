"""A game in Gambit's extensive-form format, which OpenSpiel reads too."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import count
from typing import NamedTuple

import numpy as np

from dragpyomo.dynamics.players import SOLE
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.dynamics.stage import Outcome


class _Subtree(NamedTuple):
    """A part of the file that is still to be written."""

    position: Position
    type_: int
    payoff: float
    #: The Defender remembers these, even where the Attacker did not see them.
    allocations: tuple[str, ...] = ()


def efg_text(name: str, root: Position) -> str:
    """The Defender, player 1, chooses first; the Attacker chooses without having seen how."""
    writer, dynamics = _Writer(), root.dynamics
    types = [type_ for type_, chance in enumerate(dynamics.prior) if chance > 0]
    lines = [
        f'EFG 2 R {_text(name)} {{ "Defender" "Attacker" }}',
        '""',
        writer.chance([(dynamics.types[type_], dynamics.prior[type_]) for type_ in types]),
    ]
    pending: list[str | _Subtree] = [_Subtree(root, k, root.terminal[k]) for k in reversed(types)]
    while pending:
        item = pending.pop()
        if isinstance(item, str):
            lines.append(item)
        else:
            pending += reversed(list(writer.expand(item)))
    return "\n".join(lines) + "\n"


class _Writer:
    def __init__(self) -> None:
        self.chances, self.outcomes = count(1), count(1)
        self.information_sets: dict[int, dict[object, int]] = {1: {}, 2: {}}

    def expand(self, subtree: _Subtree) -> Iterator[str | _Subtree]:
        position, type_, payoff, made = subtree
        if position.ended:
            yield self.leaf(payoff)
            return
        stage, dynamics = position.stage, position.dynamics
        knowledge = f"{dynamics.types[type_]}: {position}"
        yield self.choice(1, (position, type_, made), knowledge, stage.allocations)
        for v, allocation in enumerate(stage.allocations):
            yield self.choice(2, position, str(position), stage.moves)
            for u in range(len(stage.moves)):
                total = payoff + dynamics.discount**position.t * position.running[u, SOLE, type_, v]
                if not (possible := stage.possible(u, type_, v)):
                    yield self.leaf(total)
                elif len(possible) > 1:
                    yield self.chance([(_outcome_name(o, dynamics), p) for o, p in possible])
                for outcome, _ in possible:
                    following = position.after(outcome)
                    terminal = dynamics.discount**following.t * following.terminal[type_]
                    yield _Subtree(following, type_, total + terminal, (*made, allocation))

    def choice(self, player: int, key: object, name: str, actions: Sequence[str]) -> str:
        known = self.information_sets[player]
        number = known.setdefault(key, len(known) + 1)
        labels = " ".join(_labels(actions))
        return f'p "" {player} {number} {_text(f"{number} {name}")} {{ {labels} }} 0'

    def chance(self, outcomes: Sequence[tuple[str, float]]) -> str:
        # Gambit reads decimals exactly, and insists that they sum to 1.
        chances = [round(Decimal(repr(chance)), 15) for _, chance in outcomes]
        chances[chances.index(max(chances))] += 1 - sum(chances)
        labels = _labels([name for name, _ in outcomes])
        pairs = " ".join(f"{a} {p.normalize():f}" for a, p in zip(labels, chances, strict=True))
        return f'c "" {next(self.chances)} "" {{ {pairs} }} 0'

    def leaf(self, payoff: float) -> str:
        gain, loss = (np.format_float_positional(x + 0.0, trim="-") for x in (payoff, -payoff))
        return f't "" {next(self.outcomes)} "" {{ {gain} {loss} }}'


def _outcome_name(outcome: Outcome, dynamics: Dynamics) -> str:
    landing = outcome.branch.landing
    return landing if dynamics.shows_allocations else f"{outcome.signal}@{landing}"


def _text(name: str) -> str:
    """A quoted label, with no mark that one reader takes for an escape.

    Gambit allows printable ASCII only, with spaces single and between other characters.
    """
    words = " ".join(name.replace('"', "'").replace("\\", "|").split())
    safe = words.encode("unicode_escape").decode().replace("\\", "|")
    return f'"{safe}"'


def _labels(names: Sequence[str]) -> list[str]:
    """Labels for one set of actions, which Gambit wants distinct and not empty."""
    labels = [_text(name) for name in names]
    are_valid = len(set(labels) - {'""'}) == len(labels)
    return labels if are_valid else [_text(f"{i} {name}") for i, name in enumerate(names)]
