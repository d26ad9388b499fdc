"""How output speaks of types and allocations: as the paper does, wherever they are assets."""

from dragpyomo.game.game import Game
from dragpyomo.game.keys import stakes_of


def types_are_assets(game: object) -> bool:
    return isinstance(game, Game) and stakes_of(game).has_usual_types


def allocations_are_assets(game: object) -> bool:
    return isinstance(game, Game) and stakes_of(game).has_usual_allocations


def type_noun(game: object) -> str:
    return "asset" if types_are_assets(game) else "type"


def truth_noun(game: object) -> str:
    """What the Defender knows and the Attacker does not."""
    return "true asset" if types_are_assets(game) else "type"


def allocating(game: object) -> str:
    """The verb that goes between "The Defender" and an allocation's name."""
    return "allocates to" if allocations_are_assets(game) else "chooses"
