"""Names for the states of a `CustomGame`, which are the same in every run of Python."""

import dataclasses
from collections.abc import Set

from dragpyomo.support.text import printable

#: The name of the state None.
OVER = "over"


def state_name(state: object) -> str:
    if state is None:
        return OVER
    text = printable(_text(state)).replace("\n", r"\n")
    return text if text.strip() else repr(text)


def _text(value: object) -> str:
    """As `str`, but with no spaces in a tuple, no address, and no order that hashing decides."""
    kind = type(value)
    if kind.__str__ is not object.__str__:
        return str(value)
    if isinstance(value, tuple):
        return f"({','.join(map(_text, value))})"
    if isinstance(value, Set):
        return f"{{{','.join(sorted(map(_text, value)))}}}"
    if dataclasses.is_dataclass(value):
        parts = [getattr(value, field.name) for field in dataclasses.fields(value) if field.compare]
    elif kind.__repr__ is object.__repr__:
        parts = list(getattr(value, "__dict__", {}).values())
    else:
        return str(value)
    return kind.__name__ + _text(tuple(parts))
