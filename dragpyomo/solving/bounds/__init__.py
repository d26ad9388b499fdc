"""Recursion (8) solved with certified bounds, without the game tree.

docs/explanation/bounds.md gives the idea, and defines points, cuts, fields and blind strategies.
`dynamics/` defines forms, branches and signals. Start with `records.py` and `search/schedule.py`.

τ and σ are the Defender's and the Attacker's stage strategies. A flow, z or η, is one of them times
its player's belief. In kernels, g is a successor, u a move, v an allocation, k and a a player's
type and action, and j its opponent's type. A `number` is a place in the table at hand: a belief's
among the fields, and a cut's among the cuts.
"""
