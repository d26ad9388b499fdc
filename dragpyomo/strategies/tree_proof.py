"""Checking an answer of the whole-tree LPs in plain arithmetic. See docs/explanation/proofs.md."""

from collections.abc import Iterator

import numpy as np

from dragpyomo.arrays import Floats
from dragpyomo.dynamics.tree import Tree
from dragpyomo.errors import CheckError
from dragpyomo.strategies import induction
from dragpyomo.strategies.induction import Tables
from dragpyomo.strategies.profile import Profile
from dragpyomo.strategies.proof import Proved, rounding_of
from dragpyomo.tolerances import ACCEPTABLE_IF_ROUNDED, RELIABLE


def proved_tree_bounds(
    tree: Tree, prior: Floats, sigma: Tables, tau: Tables
) -> tuple[Proved, Proved]:
    """What τ is sure of and what σ concedes, by backward induction, less what rounding can hide."""
    costs = induction.move_values(tree, tau, prior[None])[0]
    worths = induction.allocation_values(tree, sigma)[0][0]
    operations = sum(
        np.bincount(layer.owner).max()
        + np.bincount(layer.child_move, minlength=1).max()
        + layer.rewards[0].size
        for layer in tree.layers
    )
    # No play earns more in size than the largest reward of each stage.
    size = sum(np.abs(layer.rewards).max() for layer in tree.layers)
    rounding = float(rounding_of(2 * operations) * size)
    move, place = tree.root.stage.moves[costs.argmin()], f"At history {tree.root}"
    return (
        Proved(
            float(costs.min()) - rounding,
            f"{place}, the Defender's inequality (18b) allows no more for the move {move}.",
        ),
        Proved(
            float(prior @ worths.max(1)) + rounding,
            f"{place}, the Attacker's inequality (21b) allows no less.",
        ),
    )


def proved_play(tree: Tree, profile: Profile, tolerance: float) -> tuple[Proved, Proved]:
    """The same for a profile as it is played, wherever either player can lead the other.

    A CheckError if, where play is likely to come, it misstates what a type can still earn.
    """
    prior = profile.belief(tree.root)
    sigma = induction.tabulate_attacker(tree, profile.attacker, everywhere=False)
    tau = induction.tabulate_defender(tree, profile.defender, prior)
    flows, moves = induction.flows(tree.layers, tau, prior[None]), induction.move_flows(tree, sigma)
    for depth, worths in enumerate(induction.allocation_values(tree, sigma)):
        reach = np.minimum(flows[depth].sum((1, 2)), tree.layers[depth].total(moves[depth]))
        for row in np.flatnonzero(reach > RELIABLE).tolist():
            position = tree.levels[depth][row]
            if not np.abs(profile.values(position) - worths[row].max(1)).max() <= tolerance:
                raise CheckError(f"At history {position}, q is not what each type can earn.")
    return proved_tree_bounds(tree, prior, sigma, tau)


def check_rows(tree: Tree, prior: Floats, z: Tables, eta: Tables, q: Tables, upper: float) -> None:
    """Hold z, η and q to the rows of (18) and (21), as closely as a solver can be held.

    The bounds do not rest on this, but the play off the path is worked out from these numbers.
    """
    scale = max(tree.scale, abs(upper))
    for depth, excess, row in _excesses(tree, prior, z, eta, q, scale):
        worst = np.nan_to_num(excess.reshape(len(excess), -1).max(1), nan=np.inf)
        if worst.max() > ACCEPTABLE_IF_ROUNDED:
            raise CheckError(f"At history {tree.levels[depth][worst.argmax()]}, {row} fails.")
    if not prior @ q[0][0] <= upper + ACCEPTABLE_IF_ROUNDED * scale:
        raise CheckError(f"At history {tree.root}, q in (21a) is more than σ concedes.")


def _excesses(
    tree: Tree, prior: Floats, z: Tables, eta: Tables, q: Tables, scale: float
) -> Iterator[tuple[int, Floats, str]]:
    """For each layer and kind of row: how far each history's rows are out, and the row's name."""
    mass, reach = prior[None], np.ones(1)
    for depth, layer in enumerate(tree.layers):
        is_final = tree.root.t + depth == tree.root.dynamics.horizon
        best, flow = "bc" if depth == 0 else "fg" if is_final else "de"
        yield depth, np.abs(z[depth].sum(2) - mass), f"the Defender's flow (18{flow})"
        yield depth, np.abs(layer.total(eta[depth]) - reach), f"the Attacker's flow (21{flow})"
        later = layer.expected(q[depth + 1]) if depth + 1 < len(q) else 0.0
        earned = layer.total(eta[depth][:, None, None] * layer.rewards + later)
        yield depth, (earned - q[depth][:, :, None]) / scale, f"the inequality (21{best})"
        mass = induction.child_mass(layer, z[depth])
        reach = tree.discount * eta[depth][layer.child_move]
