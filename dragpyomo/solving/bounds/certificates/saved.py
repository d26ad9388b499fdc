"""An answer by bounds as plain data, and back."""

from dataclasses import replace
from operator import index
from typing import Any

import numpy as np

from dragpyomo.dynamics.base_game import BaseGame, dynamics_of
from dragpyomo.dynamics.history import read_position
from dragpyomo.dynamics.players import ATTACKER, DEFENDER, SOLE
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.state_graph import StateGraph, most_megabytes
from dragpyomo.errors import CheckError
from dragpyomo.proofs.certificate import Certificate, Guarantees
from dragpyomo.proofs.checker import check_fit
from dragpyomo.proofs.form import check_form
from dragpyomo.solving.bounds.play.profile import BoundsProfile
from dragpyomo.support import values
from dragpyomo.support.arrays import Floats
from dragpyomo.support.packing import packed_fields, unpacked_fields
from dragpyomo.support.text import listed
from dragpyomo.support.tolerances import DUST, NEGLIGIBLE
from dragpyomo.support.values import checked

_KEYS = {
    1: {"root", "belief", "resolution", "states"},
    2: {"origin", "root", "belief", "certificate"},
}
#: The name in a file of each array that is stored as it stands.
_DEFENCE = {
    "beliefs": "beliefs",
    "rule_belief": "strategy_belief",
    "rule_state": "strategy_state",
    "first_term": "first_continuation",
    "term_belief": "next_belief",
    "term_weight": "next_weight",
    "state": "state",
    "rule": "strategy",
}
_ATTACK = {
    "state": "state",
    "promise": "payoffs",
    "first_term": "first_continuation",
    "term_cut": "next_belief",
}


def record(profile: BoundsProfile) -> dict[str, Any]:
    return {
        "origin": str(profile.origin),
        "root": str(profile.root),
        "belief": profile.prior.tolist(),
        "certificate": profile.certificate and _written(profile.certificate),
    }


def factored(cuts: Guarantees, shares: Floats | None = None) -> Guarantees:
    """With each weight as σ, the chance of its move, times its share λ, as a file holds it."""
    sigma = cuts.sent()[:, SOLE].repeat(np.diff(cuts.first_continuation))
    shares = cuts.next_weight / np.where(sigma > 0, sigma, 1) if shares is None else shares
    return replace(cuts, next_weight=shares * sigma, factors=(sigma, shares))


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
    if version == 1:
        from dragpyomo.solving.bounds.certificates.version_1 import (
            migrated,  # Numba is slow to load.
        )

        return BoundsProfile(migrated(root, belief, stored), origin, root, belief)
    return BoundsProfile(_read(stored["certificate"], origin, root, belief), origin, root, belief)


def _belief(root: Position, stored: dict[str, Any]) -> Floats:
    entries = checked("belief", values.per_asset, stored["belief"], root.dynamics.types, "type")
    belief = np.array([checked("belief", values.as_nonnegative, entry) for entry in entries])
    if abs(belief.sum() - 1) > NEGLIGIBLE:
        raise CheckError("Its belief does not sum to 1.")
    if root.t == 0 and np.abs(belief - root.dynamics.prior).max() > DUST:
        raise CheckError(f"At history {root}, its belief is not the game's prior.")
    return belief


def _written(certificate: Certificate) -> dict[str, Any]:
    points, cuts = certificate.points, certificate.cuts
    defence = {key: getattr(points, name) for key, name in _DEFENCE.items()}
    tau = points.chances.reshape(len(points.strategy_state), -1, points.beliefs.shape[1])
    defence |= {"tau": tau.swapaxes(1, 2), "value": points.payoffs[:, SOLE]}
    attack = {key: getattr(cuts, name) for key, name in _ATTACK.items()}
    attack |= {"steps": certificate.steps, "sigma": cuts.chances[:, SOLE]}
    attack["term_weight"] = cuts.factors[1]
    halves = {"defence": packed_fields(defence), "attack": packed_fields(attack)}
    return {"point": points.opening, "cut": cuts.opening, **halves}


def _read(held: dict[str, Any], origin: Position, root: Position, belief: Floats) -> Certificate:
    defence, attack = unpacked_fields(held["defence"]), unpacked_fields(held["attack"])
    # Every state has points, so a game with more states than that need not be laid out in full.
    graph = StateGraph(origin, most_megabytes(defence["value"].size, len(belief)))
    # Some released files name one belief too many, in lists that no play comes to.
    is_past = defence["term_belief"] == len(defence["beliefs"])
    defence["term_belief"] = defence["term_belief"] - is_past
    state, each = graph.find(root.t, root.state), np.arange(attack["state"].size)
    points = Guarantees(
        graph,
        DEFENDER,
        chances=defence["tau"].swapaxes(1, 2).reshape(-1, len(belief)),
        payoffs=defence["value"][:, None],
        opening=index(held["point"]),
        factors=(),
        **{name: defence[key] for key, name in _DEFENCE.items()},
    )
    # Each cut has a belief and a stage strategy of its own.
    cuts = Guarantees(
        graph,
        ATTACKER,
        beliefs=np.ones((len(each), 1)),
        strategy_belief=each,
        strategy_state=attack["state"],
        chances=attack["sigma"][:, None],
        next_weight=attack["term_weight"],
        strategy=each,
        opening=index(held["cut"]),
        factors=(),
        **{name: attack[key] for key, name in _ATTACK.items()},
    )
    check_form(cuts, state, graph.dynamics.prior_of(ATTACKER))
    cuts = factored(cuts, attack["term_weight"])
    check_fit(graph, state, belief, certificate := Certificate(points, cuts, attack["steps"]))
    return certificate
