"""Recursion (8) solved with certified bounds, without the game tree."""

__all__: list[str] = []
