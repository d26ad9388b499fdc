"""Solver adapters, the two solution methods, and the solutions they return."""

__all__: list[str] = []
