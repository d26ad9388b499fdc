"""The rules of the game, written once. Everything else asks this package."""

__all__: list[str] = []
