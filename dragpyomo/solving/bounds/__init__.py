"""Recursion (8) solved with certified bounds, without the game tree.

docs/explanation/bounds.md gives the idea, and `dynamics/` defines forms, branches and signals.
Start with `records.py`, `guarantees/bound.py`, `search/steps.py` and `search/descent.py`.

A flow, z or η, is a stage strategy, τ or σ, times its player's belief. In kernels, g is a
successor, u a move, v an allocation, k and a a player's type and action, and j its opponent's type.
"""
