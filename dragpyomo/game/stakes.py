"""The keys `types` and `allocations`: what the Defender may value, and what it may do."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from dragpyomo.errors import InputError, warn
from dragpyomo.support import values
from dragpyomo.support.arrays import Floats
from dragpyomo.support.limits import MAX_ALLOCATIONS, MAX_SIGNALS, MAX_TYPES
from dragpyomo.support.text import excerpt, listed, suggestion
from dragpyomo.support.values import Checklist

#: Names with their numbers. None of the numbers is 0.
Table = tuple[tuple[str, float], ...]


class DefenderType(NamedTuple):
    """One thing that may be true: what each asset is worth."""

    name: str
    worth: Table

    @classmethod
    def usual(cls, asset: str) -> "DefenderType":
        """The paper's: this asset alone is worth anything."""
        return cls(asset, ((asset, 1.0),))

    def record(self) -> dict[str, Any]:
        return {"name": self.name, "worth": dict(self.worth)}


class Allocation(NamedTuple):
    """One of the Defender's actions: what it gives each asset, its cost, and how it looks."""

    name: str
    gives: Table
    cost: float
    seen_as: Table

    @classmethod
    def usual(cls, asset: str) -> "Allocation":
        """The paper's: one unit to this asset, in plain view."""
        return cls(asset, ((asset, 1.0),), 0.0, ((asset, 1.0),))

    def record(self) -> dict[str, Any]:
        record = {"name": self.name, "gives": dict(self.gives)}
        cost = {"cost": self.cost} if self.cost else {}
        is_plain = self.seen_as == ((self.name, 1.0),)
        return {**record, **cost, **({} if is_plain else {"seen_as": dict(self.seen_as)})}


Entry = TypeVar("Entry", DefenderType, Allocation)


class Stakes(NamedTuple):
    """A game's assets, with its types and its allocations."""

    assets: tuple[str, ...]
    types: tuple[DefenderType, ...]
    allocations: tuple[Allocation, ...]

    @property
    def has_usual_types(self) -> bool:
        return self.types == tuple(map(DefenderType.usual, self.assets))

    @property
    def has_usual_allocations(self) -> bool:
        return self.allocations == tuple(map(Allocation.usual, self.assets))

    def worth(self) -> Floats:
        """As [type, asset]."""
        return self._by_asset([type_.worth for type_ in self.types])

    def gives(self) -> Floats:
        """As [allocation, asset]."""
        return self._by_asset([allocation.gives for allocation in self.allocations])

    def gains(self) -> Floats:
        """Σ gives · worth − cost, as [type, allocation]: the reward for each unit of weight."""
        costs = np.array([allocation.cost for allocation in self.allocations])
        return np.asarray(self.worth() @ self.gives().T - costs)

    def record(self) -> dict[str, Any]:
        """The two keys, each left out if it is the paper's."""
        record = {}
        if not self.has_usual_types:
            record["types"] = [type_.record() for type_ in self.types]
        if not self.has_usual_allocations:
            record["allocations"] = [allocation.record() for allocation in self.allocations]
        return record

    def spelled_out(self, key: str, given: object) -> object:
        """A key's new value, in which a bare name means our entry of that name."""
        if not isinstance(given, list | tuple):
            return given
        known = {entry["name"]: entry for entry in self.record().get(key, ())}
        return [known.get(str(e), e) if isinstance(e, str | int) else e for e in given]

    def _by_asset(self, tables: list[Table]) -> Floats:
        return np.array([[row.get(a, 0.0) for a in self.assets] for row in map(dict, tables)])


class StakesReader:
    """Reads the two keys. A list at fault comes back empty, and its faults go on the checklist.

    With no `assets`, as when that key is at fault, it takes any name for one.
    """

    def __init__(self, checklist: Checklist, assets: tuple[str, ...]) -> None:
        self.checklist, self.check, self.assets = checklist, checklist.check, assets

    def types(self, given: object) -> tuple[DefenderType, ...]:
        if given is None:
            return tuple(map(DefenderType.usual, self.assets))
        return self._entries("types", given, MAX_TYPES, self._type)

    def allocations(self, given: object) -> tuple[Allocation, ...]:
        if given is None:
            return tuple(map(Allocation.usual, self.assets))
        allocations = self._entries("allocations", given, MAX_ALLOCATIONS, self._allocation)
        if len({signal for entry in allocations for signal, _ in entry.seen_as}) > MAX_SIGNALS:
            raise InputError(f"they have more than {MAX_SIGNALS:,} signals. Merge some.")
        return allocations

    def _entries(
        self, key: str, given: object, limit: int, read: Callable[[str, Any], Entry | None]
    ) -> tuple[Entry, ...]:
        listing = self.check(key, values.as_list, given, 'a list of tables, each with a "name"')
        if listing is None:
            return ()
        if not 1 <= len(listing) <= limit:
            advice = f"Give at least 1; the limit is {limit:,}."
            self.checklist.add(key, f"there are {len(listing):,}. {advice}")
            return ()
        found = [read(f"{key}, entry {i}", entry) for i, entry in enumerate(listing, 1)]
        entries = tuple(entry for entry in found if entry)
        if repeated := [n for n, times in Counter(e.name for e in entries).items() if times > 1]:
            self.checklist.add(key, f"{listed(repeated)} comes more than once. Rename one.")
            return ()
        return entries if len(entries) == len(found) else ()

    def _type(self, place: str, entry: Any) -> DefenderType | None:
        if not isinstance(entry, Mapping):
            asset = self.check(place, self._bare_asset, entry, "worth")
            return DefenderType.usual(asset) if asset else None
        name, place = self._name(place, entry, DefenderType._fields)
        worth = self.check(f"{place}, worth", self._amounts, entry.get("worth", {}))
        if name in self.assets and "worth" not in entry:
            warn(f"Type {excerpt(name)} has no worth, so no asset is worth anything in it.")
        return DefenderType(name, worth or ()) if name else None

    def _allocation(self, place: str, entry: Any) -> Allocation | None:
        if not isinstance(entry, Mapping):
            asset = self.check(place, self._bare_asset, entry, "gives")
            return Allocation.usual(asset) if asset else None
        name, place = self._name(place, entry, Allocation._fields)
        gives = self.check(f"{place}, gives", self._amounts, entry.get("gives", {}))
        cost = self.check(f"{place}, cost", values.as_nonnegative, entry.get("cost", 0))
        seen_as = self.check(f"{place}, seen_as", _signals, entry.get("seen_as", name or "?"), name)
        if name in self.assets and "gives" not in entry:
            warn(f"Allocation {excerpt(name)} has no gives, so it supplies no asset.")
        return Allocation(name, gives or (), cost or 0.0, seen_as or ()) if name else None

    def _name(
        self, place: str, entry: Mapping[Any, Any], keys: tuple[str, ...]
    ) -> tuple[str | None, str]:
        """An entry's name, and how to speak of the entry from now on."""
        name = self.check(f"{place}, name", values.as_name, entry.get("name"))
        place = f"{place.partition(',')[0]}, {excerpt(name)}" if name else place
        for key in (key for key in entry if key not in keys):
            self.checklist.add(place, f"{excerpt(key)} is not a key. {suggestion(key, keys)}")
        return name, place

    def _bare_asset(self, entry: object, table: str) -> str:
        if isinstance(entry, str | int) and (not self.assets or str(entry) in self.assets):
            return values.as_name(entry)
        raise InputError(
            f"{excerpt(entry)} is neither a table nor one of the assets ({listed(self.assets)}). "
            f'Write {{ name = "...", {table} = {{ asset = 1 }} }}.'
        )

    def _amounts(self, given: object) -> Table:
        table = values.as_table(given, "a table such as { asset = 1 }")
        for asset in table:
            if self.assets and asset not in self.assets:
                fix = suggestion(asset, self.assets)
                raise InputError(f"{excerpt(asset)} is not an asset. {fix}")
        amounts = {
            a: values.checked(excerpt(a), values.as_nonnegative, x) for a, x in table.items()
        }
        return tuple((asset, amounts[asset]) for asset in self.assets if amounts.get(asset))


def _signals(given: object, allocation: str | None) -> Table:
    if isinstance(given, str | int):
        return ((values.as_name(given), 1.0),)
    table = values.as_table(given, "a signal's name, or a table such as { signal = chance }")
    chances = values.as_distribution(table.values(), f"seen_as of allocation {excerpt(allocation)}")
    return tuple((signal, p) for signal, p in zip(table, chances, strict=True) if p > 0)
