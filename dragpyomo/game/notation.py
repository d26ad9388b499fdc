"""The one text form of a history: `start move/allocation move/allocation@landing ...`."""

import json
import re
from collections.abc import Iterable

from dragpyomo.errors import InputError
from dragpyomo.text import shown

Step = tuple[str, str, str | None]

_BARE = r'[^\s/@"]+'
_NAME = rf'"(?:[^"\\\x00-\x1f]|\\["\\])*"|{_BARE}'
_START = re.compile(rf"\s*({_NAME})(?:\s+|$)")
_STEP = re.compile(rf"\s*({_NAME})/({_NAME})(?:@({_NAME}))?(?:\s+|$)")


def quoted(name: str) -> str:
    """The name, in double quotes if it holds a space or one of the form's own marks."""
    return name if re.fullmatch(_BARE, name) else json.dumps(name, ensure_ascii=False)


def write(start: str, steps: Iterable[Step]) -> str:
    words = [quoted(start)]
    for move, allocation, landing in steps:
        arrival = f"@{quoted(landing)}" if landing else ""
        words.append(f"{quoted(move)}/{quoted(allocation)}{arrival}")
    return " ".join(words)


def read(text: str) -> tuple[str | None, list[Step]]:
    """The start, which may be left out, and the steps."""
    text = text.strip()
    start = _START.match(text)
    position = start.end() if start else 0
    steps: list[Step] = []
    while position < len(text):
        step = _STEP.match(text, position)
        if not step:
            raise InputError(
                f"History {shown(text)}: cannot read {shown(text[position:])}. Write the start, "
                'then move/allocation for each step, as in "2 3/0 5/0". Add @node for a chance '
                "landing, and put names with spaces in double quotes."
            )
        steps.append((_name(step[1]), _name(step[2]), _name(step[3]) if step[3] else None))
        position = step.end()
    return (_name(start[1]) if start else None), steps


def _name(word: str) -> str:
    return str(json.loads(word)) if word.startswith('"') else word
