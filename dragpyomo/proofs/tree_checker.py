"""Checking an answer of the whole-tree LPs in plain arithmetic. See docs/explanation/proofs.md."""

from collections.abc import Iterator, Mapping

import numpy as np

from dragpyomo.dynamics.players import ATTACKER, DEFENDER, Player
from dragpyomo.dynamics.tree import Tree
from dragpyomo.errors import CheckError
from dragpyomo.evaluation import induction
from dragpyomo.evaluation.induction import Tables
from dragpyomo.evaluation.profile import Profile
from dragpyomo.proofs.checker import Proved, rounding_of
from dragpyomo.support.arrays import Floats
from dragpyomo.support.tolerances import ACCEPTABLE_IF_ROUNDED, RELIABLE

_LP_NUMBERS = {DEFENDER: 18, ATTACKER: 21}


def proved_tree_bounds(
    tree: Tree, prior: Floats, strategies: Mapping[Player, Tables]
) -> tuple[Proved, Proved]:
    """What each strategy guarantees, by backward induction, less what rounding can hide."""
    operations = sum(
        np.diff(layer.first_move).max()
        + np.bincount(layer.move, minlength=1).max()
        + layer.rewards[0].size
        for layer in tree.layers
    )
    # No play earns more in size than the largest reward of each stage.
    size = sum(np.abs(layer.rewards).max() for layer in tree.layers)
    rounding = float(rounding_of(2 * operations) * size)
    lower, upper = (
        Proved(
            induction.guarantee(tree, player, strategies[player], prior) - player.sign * rounding,
            f"At history {tree.root}, the {player.title()}'s inequality ({_LP_NUMBERS[player]}b) "
            "allows no better.",
        )
        for player in Player
    )
    return lower, upper


def proved_play(tree: Tree, profile: Profile, tolerance: float) -> tuple[Proved, Proved]:
    """The same for a profile as it is played, wherever either player can lead the other.

    A CheckError if, where play is likely to come, it misstates what a type can still earn.
    """
    prior = tree.root.dynamics.priors(profile.belief(tree.root))
    strategies = induction.played(tree, profile)
    flows = {p: induction.flows(tree, p, strategies[p], prior[p][None]) for p in Player}
    for depth, values in enumerate(induction.action_values(tree, DEFENDER, flows[ATTACKER])):
        layer = tree.layers[depth]
        reach = {p: layer[p].total(flows[p][depth]).sum(1) for p in Player}
        best = layer[DEFENDER].best(values)
        is_likely = np.minimum(reach[DEFENDER], tree.discount**depth * reach[ATTACKER]) > RELIABLE
        for row in np.flatnonzero(is_likely).tolist():
            position, earned = tree.levels[depth][row], best[row] / reach[ATTACKER][row]
            if not np.abs(profile.values(position) - earned).max() <= tolerance:
                raise CheckError(f"At history {position}, q is not what each type can earn.")
    return proved_tree_bounds(tree, prior[DEFENDER], strategies)


def check_rows(
    tree: Tree, prior: Floats, flows: Mapping[Player, Tables], q: Tables, upper: float
) -> None:
    """Hold z, η and q to the rows of (18) and (21), as closely as a solver can be held.

    The bounds do not rest on this, but the play off the path is worked out from these numbers.
    """
    scale = max(tree.scale, abs(upper))
    for depth, excess, row in _excesses(tree, prior, flows, q, scale):
        worst = np.nan_to_num(excess.max(1), nan=np.inf)
        if worst.max() > ACCEPTABLE_IF_ROUNDED:
            raise CheckError(f"At history {tree.levels[depth][worst.argmax()]}, {row} fails.")
    if not prior @ q[0][0] <= upper + ACCEPTABLE_IF_ROUNDED * scale:
        raise CheckError(f"At history {tree.root}, q in (21a) is more than σ concedes.")


def _excesses(
    tree: Tree, prior: Floats, flows: Mapping[Player, Tables], q: Tables, scale: float
) -> Iterator[tuple[int, Floats, str]]:
    """For each layer and kind of row: how far each history's rows are out, and the row's name."""
    masses = {player: mass[None] for player, mass in tree.root.dynamics.priors(prior).items()}
    for depth, layer in enumerate(tree.layers):
        is_final = tree.root.t + depth == tree.root.dynamics.horizon
        best, flow = "bc" if depth == 0 else "fg" if is_final else "de"
        for player, number in _LP_NUMBERS.items():
            side, own = layer[player], flows[player][depth]
            name = f"the {player.title()}'s flow ({number}{flow})"
            yield depth, np.abs(side.total(own) - masses[player]), name
            masses[player] = side.carry(own)
        masses[ATTACKER] *= tree.discount  # η carries the discount.
        side, later = layer[DEFENDER], q[depth + 1] if depth + 1 < len(q) else q[depth][:0]
        earned = side.meet(flows[ATTACKER][depth], layer.rewards) + side.expect(later)
        yield depth, (side.best(earned) - q[depth]) / scale, f"the inequality (21{best})"
