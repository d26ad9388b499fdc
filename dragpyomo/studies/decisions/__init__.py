"""Choices that change the game, ranked by its value."""

__all__: list[str] = []
