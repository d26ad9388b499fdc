"""What a file can hold of a `CustomGame`: no code, but enough to know the game again."""

import hashlib
import json
import math
import random
from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np

from dragpyomo.dynamics.base_game import dynamics_of
from dragpyomo.dynamics.rules import Dynamics, reachable
from dragpyomo.errors import InputError
from dragpyomo.game.custom import CustomGame
from dragpyomo.support.limits import MAX_STATES
from dragpyomo.support.text import excerpt
from dragpyomo.support.tolerances import NEGLIGIBLE
from dragpyomo.support.values import as_horizon

_SUMS = 32


def custom_record(game: CustomGame) -> dict[str, Any]:
    dynamics = dynamics_of(game)
    return {
        "class": type(game).__name__,
        "name": game.name,
        "horizon": dynamics.horizon if dynamics.has_deadline else "inf",
        "prior": list(dynamics.prior),
        "discount": dynamics.discount,
        **_fingerprint(dynamics),
    }


def recognised(subject: str, record: Mapping[str, Any], given: object) -> CustomGame:
    """The recorded game, from the user's class or an instance of it."""
    kind = excerpt(record["class"])
    if given is None:
        raise InputError(
            f"{subject} was solved for the CustomGame {kind}, whose code a file cannot hold. "
            "Open it in Python with drag.load_solution(path, game=...)."
        )
    if isinstance(given, type) and issubclass(given, CustomGame):
        try:
            given = given()
        except TypeError as error:
            raise InputError(f"game: {error}. Build the game, and pass that.") from error
    if not isinstance(given, CustomGame):
        raise InputError(f"game: {excerpt(given)} is not a CustomGame. Pass {kind}.")
    other = InputError(
        f"This is not the game that {subject} was solved for: its states, names, rewards or "
        f"outcomes differ. Pass {kind}, with the settings that it had then."
    )
    if len(dynamics_of(given).types) != len(record["prior"]):
        raise other
    stored = {key: record[key] for key in ("name", "prior", "discount")}
    game = given.replace(**stored, horizon=as_horizon(record["horizon"]))
    found, size = _fingerprint(dynamics_of(game)), np.abs(record["sums"]).max()
    is_near = np.allclose(found["sums"], record["sums"], rtol=0, atol=NEGLIGIBLE * size)
    if found["names"] != record["names"] or not is_near:
        raise other
    return game


def _fingerprint(dynamics: Dynamics) -> dict[str, Any]:
    """A digest of every name, and weighted sums of every number, which allow for rounding."""
    names = hashlib.sha256(json.dumps([dynamics.types, dynamics.label(dynamics.start)]).encode())
    # Python promises the same stream from random() in every version.
    draw, sums = random.Random(0).random, [0.0] * _SUMS
    for index, (_, stage) in enumerate(islice(reachable(dynamics), MAX_STATES)):
        outcomes = [(b.move, b.landing, b.ends, b.signals.names) for b in stage.branches]
        names.update(json.dumps([stage.moves, stage.allocations, outcomes]).encode())
        tables = [stage.running, *(b.probability * b.signals.likelihood for b in stage.branches)]
        numbers = np.concatenate([table.ravel() for table in tables]).tolist()
        sums[index % _SUMS] += math.fsum(draw() * number for number in numbers)
    return {"names": names.hexdigest(), "sums": sums}
