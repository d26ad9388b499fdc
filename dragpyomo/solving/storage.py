"""What a saved solution holds of its strategies. docs/saving.md describes the format."""

import base64
import math
import zlib
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from dragpyomo.arrays import Floats
from dragpyomo.files import PathLike
from dragpyomo.game.game import Game
from dragpyomo.game.history import History
from dragpyomo.game.layers import StageGraph
from dragpyomo.game.rules import Place
from dragpyomo.io.solution_file import write_solution_file
from dragpyomo.solving.bounds.profile import BoundsProfile
from dragpyomo.solving.bounds.states import Store
from dragpyomo.solving.report import Report
from dragpyomo.strategies.policies import Profile


def save(path: PathLike, game: Game, report: Report, profile: Profile) -> None:
    strategies = _bounds(profile) if isinstance(profile, BoundsProfile) else _tree(profile)
    write_solution_file(path, game, {"report": asdict(report), "strategies": strategies})


def restore(game: Game, content: dict[str, Any]) -> tuple[History, Report, Profile]:
    report, stored = Report(**content["report"]), content["strategies"]
    if report.method == "bounds":
        store = Store(StageGraph(game.history(stored["root"]), math.inf), stored["resolution"])
        for t, node, previous, *pools in stored["states"]:
            points, cuts = (_unpacked(pool).reshape(-1, len(game.assets) + 1) for pool in pools)
            store.restore(t, Place(node, previous), points, cuts)
        return store.root, report, BoundsProfile(store, np.array(stored["belief"]))
    from dragpyomo.formulation.models import Problem
    from dragpyomo.solving.perfect import PerfectProfile
    from dragpyomo.solving.tables import TableProfile

    problem = Problem.of(game, max_histories=max(1, report.sizes["histories"]))
    variables = {name: _unpacked(stored[name]) for name in ("z", "eta", "q")}
    tables = TableProfile(replace(problem, unit=stored["unit"]), variables)
    profile = PerfectProfile(tables) if stored["off_path"] == "perfect" else tables
    return problem.tree.root, report, profile


def _tree(profile: Profile) -> dict[str, Any]:
    tables: Any = getattr(profile, "tables", profile)
    return {
        "off_path": "uniform" if tables is profile else "perfect",
        "unit": tables.problem.unit,
        **{name: _packed(numbers) for name, numbers in tables.variables.items()},
    }


def _bounds(profile: BoundsProfile) -> dict[str, Any]:
    return {
        "root": str(profile.store.root),
        "belief": profile.prior.tolist(),
        "resolution": profile.store.resolution,
        "states": [
            [state.t, *state.place, _packed(state.points), _packed(state.cuts)]
            for state in profile.store.improved()
        ],
    }


def _packed(numbers: Floats) -> str:
    return base64.b64encode(zlib.compress(numbers.astype("<f8").tobytes(), 1)).decode()


def _unpacked(text: str) -> Floats:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), "<f8").astype(float)
