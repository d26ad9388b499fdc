"""The Attacker LP (21), one function for each kind of row.

Variables stand on the left and constants on the right, so duals have one sign on every solver.
At the last stage a history has no successors, which turns (21d) into (21f).
"""

from typing import Any

from dragpyomo.dynamics.history import History
from dragpyomo.formulation.terms import Terms


def objective(m: Terms, root: History) -> Any:
    """(21a): minimise the prior's average of q at the start."""
    return m.dot((m.b0[theta], m.q[root, theta]) for theta in m.types)


def optimality(m: Terms, h: History, theta: str, v: str) -> Any:
    """(21b), (21d), (21f): q is at least what the type earns by every allocation."""
    reward = m.dot((m.R(h, theta, u, v), m.eta[h, u]) for u in m.U(h))
    future = m.dot((m.P(later, theta, v), m.q[later, theta]) for later in m.after_allocation(h, v))
    return m.q[h, theta] - reward - future >= 0


def root_flow(m: Terms, h: History) -> Any:
    """(21c): the first move is drawn from a distribution."""
    return m.equal(sum(m.eta[h, u] for u in m.U(h)), 1)


def flow(m: Terms, h: History) -> Any:
    """(21e), (21g): the moves at h share the probability of the move that led there."""
    return m.equal(sum(m.eta[h, u] for u in m.U(h)) - m.discounted(m.eta[h.parent, h.move]), 0)


def game_over(m: Terms, root: History, theta: str) -> Any:
    """Nobody acts, so q is the terminal reward (23)."""
    return m.q[root, theta] >= m.terminal(root, theta)
