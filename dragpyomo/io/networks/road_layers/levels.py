"""How high each point of a layer's lines lies, so that a bridge does not meet the road below."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dragpyomo.io.networks.tables import columns
from dragpyomo.io.networks.tables.numbers import read_number
from dragpyomo.io.networks.tables.table import Table
from dragpyomo.support.arrays import Floats, Indices

#: The headers for the levels of a line's first and last point.
_END_LEVELS = [
    *(
        (f"{first}{word}", f"{last}{word}")
        for first, last in [("f", "t"), ("from", "to"), ("start", "end")]
        for word in ("elev", "elevation", "zlev", "zlevel", "level", "z", "gradeseparation")
    ),
    ("nodelevelf", "nodelevelt"),
    ("ref_zlevel", "nref_zlevel"),
]
_LINE_LEVELS = ("layer", "level", "z_level", "zlev")
_NO = ("", "no", "n", "false", "f", "0")
#: A greater number is a height, or a code for something else.
_HIGHEST_LEVEL = 9


@dataclass(frozen=True)
class Levels:
    """What the columns say, with a row for each line."""

    #: The levels of the first and the last point, with NaN for unknown. None if no columns tell.
    ends: Floats | None
    #: The level of the line as a whole. The ground is 0.
    whole: Floats
    #: The columns that were read.
    headers: list[str]

    def of(self, rows: Indices) -> "Levels":
        ends = None if self.ends is None else self.ends[rows]
        return Levels(ends, self.whole[rows], self.headers)


def levels_of(table: Table) -> Levels:
    if pair := columns.first_pair(table.headers, {}, ("", ""), _END_LEVELS):
        found = [table.find(name)[0] for name in pair]
        ends = np.column_stack([_numbers(table, index) for index in found])
        if not (np.abs(ends) > _HIGHEST_LEVEL).any():
            ends = np.nan_to_num(ends)
        return Levels(ends, np.zeros(len(ends)), [table.headers[index] for index in found])
    whole, used = np.zeros(len(table.rows)), []
    for name in (*_LINE_LEVELS, "bridge", "tunnel"):
        for index in table.find(name):
            if name in _LINE_LEVELS:
                stated = np.nan_to_num(_numbers(table, index))
            else:
                is_set = [cell.casefold() not in _NO for cell in table.column(index).values()]
                stated = np.array(is_set) * (1.0 if name == "bridge" else -1.0)
            # With no line on the ground, the column holds something else, such as a road's class.
            if stated.any() and not stated.all() and np.abs(stated).max() <= _HIGHEST_LEVEL:
                whole = np.where(whole == 0, stated, whole)
                used.append(table.headers[index])
    return Levels(None, whole, used)


def _numbers(table: Table, column: int) -> Floats:
    cells = table.column(column).values()
    numbers = {cell: _level(cell) for cell in set(cells)}
    return np.array([numbers[cell] for cell in cells], dtype=float)


def _level(cell: str) -> float | None:
    if len(cell) == 1 and "A" <= cell <= "Z":  # New York's street map letters its levels.
        return ord(cell)
    number = read_number(cell.replace(",", "."), ".")
    return number if number is not None and np.isfinite(number) else None


def storeys(heights: Sequence[float], levels: Sequence[float], arms: Sequence[int]) -> list[int]:
    """Number the points at one place, so that those which meet have the same number.

    Each has its own height, its line's level, and one arm if it is an end or two if it is not.
    """
    known = sorted({height for height in heights if not np.isnan(height)})
    steps = np.cumsum(np.diff(known, prepend=known[:1]) >= 1).tolist()
    floors = dict(zip(known, steps, strict=True))
    if len(set(steps)) > 1:
        return [floors.get(height, 0) for height in heights]
    # A bridge's end meets the road that continues it, so only levels that go on stay apart.
    counts = Counter(level for level, n in zip(levels, arms, strict=True) for _ in range(n))
    through = sorted(level for level, count in counts.items() if count > 1)
    if not through:
        return [0] * len(levels)
    if counts[0] == 1 and any(n > 1 for n in arms):  # A road that stops under a bridge.
        through.append(0)
    nearest = {level: min(through, key=lambda other: abs(other - level)) for level in counts}
    return [through.index(nearest[level]) for level in levels]
