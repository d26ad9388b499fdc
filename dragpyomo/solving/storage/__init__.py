"""Saving a solution, and opening it again."""

__all__: list[str] = []
