"""The Defender LP (18), one function for each kind of row.

Variables stand on the left and constants on the right, so duals have one sign on every solver.
At the last stage a history has no successors, which turns (18d) into (18f).
"""

from typing import Any

from dragpyomo.formulation.terms import Terms
from dragpyomo.game.history import History


def objective(m: Terms, root: History) -> Any:
    """(18a): maximise ℓ at the start."""
    return m.ell[root]


def move_payoff(m: Terms, h: History, u: str) -> Any:
    """Σ_θ R z + Σ ℓ: what the Defender earns from h on if the Attacker makes move u."""
    reward = m.dot((m.R(h, asset, u, v), m.z[h, asset, v]) for asset in m.assets for v in m.assets)
    return reward + sum(m.ell[following] for following in m.after_move(h, u))


def optimality(m: Terms, h: History, u: str) -> Any:
    """(18b), (18d), (18f): ℓ is at most the payoff of every move."""
    return m.ell[h] - move_payoff(m, h, u) <= 0


def root_flow(m: Terms, h: History, asset: str) -> Any:
    """(18c): each type's probability at the start is its prior."""
    return m.equal(sum(m.z[h, asset, v] for v in m.assets), m.b0[asset])


def flow(m: Terms, h: History, asset: str) -> Any:
    """(18e), (18g): each type's probability at h is what it carried from h's parent."""
    carried = m.P(h) * m.z[h.parent, asset, h.allocation]
    return m.equal(sum(m.z[h, asset, v] for v in m.assets) - carried, 0)


def game_over(m: Terms, root: History) -> Any:
    """Nobody acts, so ℓ is the expected terminal reward (23)."""
    return m.ell[root] <= sum(m.b0[asset] * m.terminal(root, asset) for asset in m.assets)
