"""Recursion (8) solved with certified bounds, without the game tree.

docs/explanation/bounds.md gives the idea. To read a whole method, take `records.py`,
`guarantees/bound.py`, `search/steps.py` and `search/descent.py`. The rest makes it fast on a city.

In the kernels, g is a successor, u a move and v an allocation. Where one serves either player,
k and a are its own type and action, and j is its opponent's type.
"""

__all__: list[str] = []
