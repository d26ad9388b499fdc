"""The one text form of a history: `start move/signal move/signal@landing ...`.

Where a landing may or may not end the game, the word `end` after it says that it did.
"""

import json
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from dragpyomo.dynamics.stage import Outcome, Stage
from dragpyomo.errors import InputError
from dragpyomo.support.text import excerpt

_BARE = r'[^\s/@"]+'
_NAME = rf'"(?:[^"\\\x00-\x1f]|\\["\\])*"|{_BARE}'
_START = re.compile(rf"\s*({_NAME})(?:\s+|$)")
_STEP = re.compile(rf"\s*({_NAME})/({_NAME})(?:@({_NAME}))?(\s+end$)?(?:\s+|$)")


class Step(NamedTuple):
    """One step as it is written, with no more than is needed to tell it from the others."""

    move: str
    signal: str
    landing: str | None = None
    ends: bool = False


def usual_landing(alike: Sequence[Outcome]) -> str | None:
    """Where outcomes with the same move and signal land, if a step names no landing."""
    landings = {outcome.branch.landing for outcome in alike}
    if len(landings) == 1:
        return landings.pop()
    return next((outcome.branch.landing for outcome in alike if outcome.branch.is_aim), None)


def step_of(stage: Stage, outcome: Outcome) -> Step:
    branch = outcome.branch
    alike = stage.matching(branch.move, outcome.signal)
    landing = None if branch.landing == usual_landing(alike) else branch.landing
    could_go_on = any(o.branch.landing == branch.landing and not o.branch.ends for o in alike)
    return Step(stage.moves[branch.move], outcome.signal, landing, branch.ends and could_go_on)


def quoted(name: str) -> str:
    """The name, in double quotes if it holds a space or one of the form's own marks."""
    return name if re.fullmatch(_BARE, name) else json.dumps(name, ensure_ascii=False)


def write(start: str, steps: Iterable[Step]) -> str:
    words = [quoted(start)]
    for move, signal, landing, ends in steps:
        arrival = f"@{quoted(landing)}" if landing else ""
        words.append(f"{quoted(move)}/{quoted(signal)}{arrival}{' end' * ends}")
    return " ".join(words)


def read(text: str) -> tuple[str | None, list[Step]]:
    """The start, which may be left out, and the steps."""
    text = text.strip()
    start = _START.match(text)
    offset = start.end() if start else 0
    steps: list[Step] = []
    while offset < len(text):
        step = _STEP.match(text, offset)
        if not step:
            raise InputError(
                f"History {excerpt(text)}: cannot read {excerpt(text[offset:])}. Write the start, "
                'then move/allocation for each step, as in "2 3/0 5/0". Add @node for a chance '
                "landing, and put names with spaces in double quotes."
            )
        landing = _name(step[3]) if step[3] else None
        steps.append(Step(_name(step[1]), _name(step[2]), landing, bool(step[4])))
        offset = step.end()
    return (_name(start[1]) if start else None), steps


def _name(word: str) -> str:
    return str(json.loads(word)) if word.startswith('"') else word
