"""An answer by bounds as plain data, and back."""

import math
import operator
from typing import Any

import numpy as np

from dragpyomo.dynamics.base_game import BaseGame, dynamics_of
from dragpyomo.dynamics.history import read_position
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.state_graph import StateGraph, most_megabytes
from dragpyomo.errors import CheckError
from dragpyomo.proofs.certificate import Attack, Certificate, Defence
from dragpyomo.proofs.checker import check_fit
from dragpyomo.solving.bounds.profile import BoundsProfile
from dragpyomo.support import values
from dragpyomo.support.arrays import Floats, normalised
from dragpyomo.support.packing import packed_fields, unpacked, unpacked_fields
from dragpyomo.support.text import listed
from dragpyomo.support.tolerances import DUST, NEGLIGIBLE
from dragpyomo.support.values import checked

_KEYS = {
    1: {"root", "belief", "resolution", "states"},
    2: {"origin", "root", "belief", "certificate"},
}
_MOST_SEEDS, _V1_MEGABYTES = 1_000, 16_384


def record(profile: BoundsProfile) -> dict[str, Any]:
    certificate = profile.certificate
    return {
        "origin": str(profile.origin),
        "root": str(profile.root),
        "belief": profile.prior.tolist(),
        "certificate": certificate
        and {
            "point": certificate.point,
            "cut": certificate.cut,
            "defence": packed_fields(certificate.defence),
            "attack": packed_fields(certificate.attack),
        },
    }


def restored(game: BaseGame, stored: dict[str, Any], version: int) -> BoundsProfile:
    dynamics = dynamics_of(game)
    if strays := stored.keys() - _KEYS[version]:
        raise CheckError(f"An answer by bounds holds no {listed(sorted(strays))}.")
    if not dynamics.is_markov:
        raise CheckError("The bounds method cannot have solved for a reward that reads the past.")
    root = read_position(dynamics, stored["root"])
    origin, belief = read_position(dynamics, stored.get("origin", str(root))), _belief(root, stored)
    if origin not in root.path:
        raise CheckError(f"Its states are numbered from {origin}, which does not lead to {root}.")
    if root.ended:
        return BoundsProfile(None, origin, root, belief)
    graph, certificate = _migrated(root, belief, stored) if version == 1 else _read(origin, stored)
    check_fit(graph, graph.find(root.t, root.state), belief, certificate)
    return BoundsProfile(certificate, origin, root, belief, graph)


def _belief(root: Position, stored: dict[str, Any]) -> Floats:
    entries = checked("belief", values.per_asset, stored["belief"], root.dynamics.types, "type")
    belief = np.array([checked("belief", values.as_nonnegative, entry) for entry in entries])
    if abs(belief.sum() - 1) > NEGLIGIBLE:
        raise CheckError("Its belief does not sum to 1.")
    if root.t == 0 and np.abs(belief - root.dynamics.prior).max() > DUST:
        raise CheckError(f"At history {root}, its belief is not the game's prior.")
    return belief


def _read(origin: Position, stored: dict[str, Any]) -> tuple[StateGraph, Certificate]:
    held = stored["certificate"]
    certificate = Certificate(
        Defence(**unpacked_fields(held["defence"])),
        Attack(**unpacked_fields(held["attack"])),
        operator.index(held["point"]),
        operator.index(held["cut"]),
    )
    # Every state has points, so a game with more states than that need not be laid out in full.
    limit = most_megabytes(certificate.defence.value.size, len(origin.dynamics.types))
    return StateGraph(origin, limit), certificate


def _migrated(
    root: Position, prior: Floats, stored: dict[str, Any]
) -> tuple[StateGraph, Certificate]:
    """Version 1 held bounds with no strategies: whatever had improved on a grid of seeds."""
    from dragpyomo.solving.bounds.adoption import rederived  # Numba is slow to load.

    graph, claims, types = StateGraph(root, _V1_MEGABYTES), [], len(prior)
    resolution = checked("resolution", values.as_whole, stored["resolution"], 1, _MOST_SEEDS)
    if not graph.is_timed or math.comb(resolution + types - 1, resolution) > _MOST_SEEDS:
        raise CheckError("No search of that version began from such a game and such a grid.")
    for t, node, previous, *pools in stored["states"]:
        points, cuts = (unpacked(pool).reshape(-1, types + 1) for pool in pools)
        # A place is a pair of nodes, and equals the plain tuple.
        if t < root.t or not graph.holds(t, (node, previous)):
            raise CheckError("It has bounds at a state that the game lacks.")
        if not (np.isfinite(points).all() and np.isfinite(cuts).all()):
            raise CheckError("Its `states` hold a number that is out of range.")
        # A trace of a type, left by rounding, would bar a point from beliefs that rule it out.
        points[:, :-1] = normalised(points[:, :-1])
        claims.append((graph.find(t, (node, previous)), points, cuts[:, :-1]))
    return graph, rederived(graph, prior, resolution, claims)
