"""A game's keys, each declared once: how it is checked, stored, worded and warned of."""

# ruff: noqa: RUF009 (`_key` returns a dataclass field)

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, Literal

from dragpyomo.errors import InputError
from dragpyomo.game import cautions
from dragpyomo.game.graph import Graph
from dragpyomo.game.rewards import Reward
from dragpyomo.game.stakes import Allocation, DefenderType, Stakes, Table
from dragpyomo.support import values
from dragpyomo.support.text import excerpt, figure, listed


@dataclass(frozen=True)
class Key:
    """All that the package knows of a key, apart from what `rules.py` does with its value."""

    #: Turns the user's value into the game's own, or raises an InputError.
    check: Callable[..., Any]
    #: What the check takes after the value: attributes that are checked already, `node`, which
    #: looks a name up on the map, and `reader`, a `StakesReader`.
    needs: tuple[str, ...] = ()
    default: Any = None
    #: A new key is stored only if set, or the checksums of older files would change.
    stored: Literal["always", "if set", "never"] = "if set"
    #: A game's value as plain data, if its attribute is not that already.
    record: Callable[[Keys], Any] | None = None
    #: Words that record, for a key that makes the rules differ from the paper's when it is set.
    phrase: Callable[[Any], str] | None = None
    #: Warns if the key is set in vain. It runs again when this key or one in `recheck` changes.
    caution: Callable[[Keys], None] | None = None
    recheck: tuple[str, ...] = ()
    #: Whether it decides which assets the Attacker can get to in time.
    limits_reach: bool = False


def _key(check: Callable[..., Any], *needs: str, compare: bool = True, **parts: Any) -> Any:
    return field(compare=compare, metadata={"key": Key(check, needs, **parts)})


def _prior(prior: object, assets: tuple[str, ...], types: tuple[DefenderType, ...]) -> object:
    noun = "asset" if Stakes(assets, types, ()).has_usual_types else "type"
    chances = values.per_asset(prior, tuple(type_.name for type_ in types), noun)
    return values.as_distribution(chances, "The prior")


def _threat(threat: object, assets: tuple[str, ...]) -> tuple[float, ...]:
    if threat is None or isinstance(threat, Real | str):
        return (values.as_nonnegative(threat),) * len(assets)
    return tuple(map(values.as_nonnegative, values.per_asset(threat, assets)))


def _zones(zones: object, node: Callable[[str], str]) -> tuple[str, ...]:
    names = dict.fromkeys(map(values.as_name, values.as_list(zones, "a list of nodes")))
    return tuple(map(node, names))


def _sights(lookouts: object, node: Callable[[str], str]) -> Table:
    table = {} if lookouts is None else values.as_table(lookouts, "a table such as { node = 1 }")
    sights = {
        node(name): values.checked(excerpt(name), values.as_probability, sight)
        for name, sight in table.items()
    }
    return tuple(sorted(sights.items()))


def _reward(reward: object) -> object:
    if reward is not None and not callable(reward):
        raise InputError(
            f"{excerpt(reward)} is not a function. Give reward(history, asset, move, allocation)."
        )
    return reward


@dataclass(frozen=True, init=False, repr=False)
class Keys:
    """A game's checked keys, in the order of its stored record.

    A key's attribute begins with an underscore where `Game` shows users a plainer form of it.
    """

    # The keys of the map depend on each other, so `fields.py` checks them together.
    _graph: Graph
    start: str
    assets: tuple[str, ...]
    asset_nodes: tuple[str, ...]
    grid: str | None = field(compare=False)

    horizon: float = _key(
        values.as_horizon,
        stored="always",
        record=lambda game: values.stored_horizon(game.horizon),
        limits_reach=True,
    )
    prior: tuple[float, ...] = _key(_prior, "assets", "_types", stored="always")
    threat: tuple[float, ...] = _key(_threat, "assets", stored="always")
    backtracking: bool = _key(values.as_flag, default=True, stored="always")
    slip: float = _key(
        values.as_probability,
        default=0.0,
        stored="always",
        caution=lambda game: cautions.warn_of_idle_slip(map_of(game)),
        recheck=("edges",),
    )
    zones: tuple[str, ...] = _key(_zones, "node", default=(), limits_reach=True)
    _types: tuple[DefenderType, ...] = _key(
        lambda given, reader: reader.types(given),
        "reader",
        record=lambda game: stakes_of(game).record().get("types"),
        phrase=lambda types: f"types {listed([type_['name'] for type_ in types])}",
        limits_reach=True,
    )
    _allocations: tuple[Allocation, ...] = _key(
        lambda given, reader: reader.allocations(given),
        "reader",
        record=lambda game: stakes_of(game).record().get("allocations"),
        phrase=lambda menu: f"allocations {listed([entry['name'] for entry in menu])}",
    )
    sight: float = _key(values.as_probability, default=1.0, phrase=lambda p: f"sight {figure(p)}")
    _lookouts: Table = _key(
        _sights,
        "node",
        record=lambda game: lookouts_of(game) or None,
        phrase=lambda nodes: f"lookouts at {listed(nodes)}",
        caution=lambda game: cautions.warn_of_idle_lookouts(
            map_of(game), lookouts_of(game), stops_of(game)
        ),
        recheck=("decoys_end",),
    )
    decoys_end: bool = _key(
        values.as_flag,
        default=True,
        phrase=lambda _: "play goes on from a decoy",
        caution=lambda game: cautions.warn_of_idle_decoys(
            map_of(game), homes_of(game), stops_of(game)
        ),
        recheck=("types", "assets", "zones", "edges"),
        limits_reach=True,
    )
    discount: float = _key(
        values.as_discount, default=1.0, phrase=lambda share: f"discount {figure(share)}"
    )
    reward: Reward | None = _key(
        _reward,
        stored="never",
        caution=lambda game: cautions.warn_of_dropped_amounts(stakes_of(game)),
        recheck=("allocations",),
    )
    name: str = _key(values.as_name, default="game", stored="always", compare=False)


#: The attribute that holds each declared key, and the declaration, by the key's name.
ATTRIBUTES = {entry.name.lstrip("_"): entry.name for entry in fields(Keys) if entry.metadata}
KEYS: dict[str, Key] = {e.name.lstrip("_"): e.metadata["key"] for e in fields(Keys) if e.metadata}


def key_record(game: Keys, name: str) -> Any:
    """A key's value as plain data."""
    record = KEYS[name].record
    return record(game) if record else _plain(getattr(game, name))


def is_set(game: Keys, name: str) -> bool:
    """Whether a key differs from its default."""
    return bool(key_record(game, name) != _plain(KEYS[name].default))


def _plain(value: object) -> object:
    return list(value) if isinstance(value, tuple) else value


def variant_keys(game: Keys) -> dict[str, Any]:
    """The keys in which the game's rules differ from the paper's, as plain data."""
    names = (name for name, key in KEYS.items() if key.phrase and is_set(game, name))
    return {name: key_record(game, name) for name in names}


def variant_phrases(game: Keys) -> list[str]:
    """The same in a few words each."""
    changed = variant_keys(game)
    return [key.phrase(changed[n]) for n, key in KEYS.items() if key.phrase and n in changed]


def map_of(game: Keys) -> Graph:
    """The game's map. Its `exits` and `moves` leave out the ways into zones."""
    return game._graph  # noqa: SLF001 (the one way from a game to its map)


def stakes_of(game: Keys) -> Stakes:
    """The game's types and allocations in full."""
    return Stakes(game.assets, game._types, game._allocations)  # noqa: SLF001 (the one way)


def lookouts_of(game: Keys) -> dict[str, float]:
    return dict(game._lookouts)  # noqa: SLF001 (the one way from a game to its lookouts)


def homes_of(game: Keys) -> dict[str, str]:
    """The node of each asset, by the asset's name."""
    return dict(zip(game.assets, game.asset_nodes, strict=True))


def stops_of(game: Keys) -> frozenset[str]:
    """The assets' nodes that no route passes through, since the game always ends there."""
    sites = zip(game.asset_nodes, stakes_of(game).worth().T, strict=True)
    return frozenset(node for node, worth in sites if game.decoys_end or worth.all())


def types_are_assets(game: object) -> bool:
    """Wherever they are, output speaks of assets, as the paper does."""
    return isinstance(game, Keys) and stakes_of(game).has_usual_types


def allocations_are_assets(game: object) -> bool:
    return isinstance(game, Keys) and stakes_of(game).has_usual_allocations


def type_noun(game: object) -> str:
    return "asset" if types_are_assets(game) else "type"


def truth_noun(game: object) -> str:
    """What the Defender knows and the Attacker does not."""
    return "true asset" if types_are_assets(game) else "type"


def allocating(game: object) -> str:
    """The verb that goes between "The Defender" and an allocation's name."""
    return "allocates to" if allocations_are_assets(game) else "chooses"
