"""Gathering what the page says, and writing it as one file."""

import base64
import datetime
import hashlib
import json
import platform
from importlib.metadata import version
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from dragpyomo import __version__
from dragpyomo.dynamics.base_game import BaseGame
from dragpyomo.errors import CheckError
from dragpyomo.game import keys
from dragpyomo.game.game import Game
from dragpyomo.game.keys import map_of, stakes_of, stops_of
from dragpyomo.game.record import game_record
from dragpyomo.game.routes import reach_from
from dragpyomo.io.game_file import game_text
from dragpyomo.report import drawing, formats, studies
from dragpyomo.report.plays import StoredPlay
from dragpyomo.solving.solution import Solution, equilibrium_of
from dragpyomo.solving.unfinished import is_unfinished, percent_span
from dragpyomo.solving.verification import verified
from dragpyomo.studies.comparisons.deception import as_solution, value_of_deception
from dragpyomo.support.files import PathLike, check_writable, write_text
from dragpyomo.support.progress import Progress
from dragpyomo.support.text import abridged

# Each file may build on those before it.
_STYLES = ("page.css", "controls.css", "pictures.css", "media.css")
_SCRIPTS = ("elements.js", "play.js", "viewport.js", "map.js", "panel.js", "main.js")
_LIBRARIES = ("numpy", "scipy", "pyomo", "numba")
_LISTED_EDGES = 500


def write_report(
    subject: BaseGame | Solution,
    path: PathLike,
    *,
    baselines: bool = True,
    command: str | None = None,
    progress: bool = False,
) -> None:
    """Write one HTML page about a solution, which works offline and requests nothing.

    It gives the answer in plain words, a map on which to step through plays, the sensitivities,
    the baselines, the convergence, the game, and how to reproduce the run. The solution is checked
    with `verify`, and the page says what that found.

    Parameters
    ----------
    subject : Game, CustomGame or Solution
        A game is solved first.
    path : str or path
        The file. One that is there already is replaced only once the new one is whole.
    baselines : bool
        Whether to compare the solution with the baselines, which is slow on a large game.
    command : str, optional
        The command that makes this report, to be shown to whoever wants to reproduce it.
    progress : bool
        Whether to show progress on standard error.

    Raises
    ------
    InputError
        If the subject is neither a game nor a solution, or the file cannot be written.
    CheckError
        If the solution fails verification. The page is written first, and says so at the top.

    Examples
    --------
    >>> drag.write_report(drag.load("depot"), "depot.html")
    """
    check_writable(path)
    solution = as_solution(subject)
    with Progress(progress) as status:
        status.message = "Proving the bounds"
        proof = studies.attempt(verified, solution)
        solution = proof.result or solution  # The page shows what was proved, not what was claimed.
        content = _findings(solution, baselines, status) | _plain_facts(solution)
        status.message = "Writing the page"
        write_text(path, _render(content | {"proof": proof, "command": command}))
    if proof.result is None:
        raise CheckError(f"{proof.notes[0]} {path} was written, and says that it is not verified.")


def _findings(solution: Solution, baselines: bool, status: Progress) -> dict[str, Any]:
    """All that takes time to work out."""
    game, equilibrium = solution.game, equilibrium_of(solution)
    status.message = "Working out what matters most"
    deception = studies.attempt(value_of_deception, solution)
    slopes = studies.attempt(studies.slopes, solution)
    status.message = "Comparing with the baselines"
    comparison = studies.attempt(studies.baseline_rows, solution) if baselines else None
    status.message = "Following the likely plays"
    stored = StoredPlay(equilibrium)
    roads = [(r["source"], r["target"]) for r in slopes.result["roads"]] if slopes.result else []
    mentioned = [*stored.nodes, *(node for road in roads for node in road)]
    has_map = isinstance(game, Game)
    drawn = drawing.map_record(game, stored.likely_nodes, mentioned) if has_map else None
    return {
        "deception": deception,
        "slopes": slopes,
        "comparison": comparison,
        "habits": studies.habits(equilibrium),
        "stored": stored,
        "data": {"play": stored.record(), "map": drawn, "roads": roads},
    }


def _plain_facts(solution: Solution) -> dict[str, Any]:
    game, equilibrium = solution.game, equilibrium_of(solution)
    return {
        "solution": solution,
        "game": game,
        "dynamics": equilibrium.dynamics,
        "fraction": abridged(str(equilibrium.exact.value)) if equilibrium.exact else None,
        "account": equilibrium.account,
        "is_approximate": equilibrium.is_approximate,
        "is_range": is_unfinished(solution),
        "is_edited": equilibrium.profile.may_be_edited,
        "edit_notice": equilibrium.edit_notice,
        "has_other_edits": equilibrium.profile.has_other_edits,
        "truth": keys.truth_noun(game),
        "types_are_assets": keys.types_are_assets(game),
        "allocations_are_assets": keys.allocations_are_assets(game),
        "facts": _map_facts(game) if isinstance(game, Game) else None,
        "charts": drawing.charts(solution.log),
        "chart_size": (drawing.WIDTH, drawing.HEIGHT),
        "settings": equilibrium.arguments(),
        "versions": _versions(solution),
        "today": datetime.date.today(),
    }


def _map_facts(game: Game) -> dict[str, Any]:
    reach = reach_from(map_of(game), game.start, stops_of(game), game.asset_nodes)
    weights, record = [edge.weight for edge in game.edges], game_record(game)
    del record["name"]
    is_short = max(len(game.edges), len(game.nodes)) <= _LISTED_EDGES
    return {
        "assets": [
            {"name": name, "node": node, "threat": threat}
            | {"moves": reach.moves.get(node), "length": reach.lengths.get(node)}
            for name, node, threat in zip(game.assets, game.asset_nodes, game.threat, strict=True)
        ],
        "stakes": stakes_of(game),
        "weights": (min(weights), max(weights)) if weights else None,
        "chance_edges": sum(bool(edge.outcomes) for edge in game.edges),
        "unreachable": len(reach.unreachable),
        "dead_ends": len(reach.dead_ends),
        # Of the rules and the map, so that two reports can be seen to share a game.
        "fingerprint": hashlib.sha256(json.dumps(record).encode()).hexdigest(),
        "file": game_text(game) if is_short and game.reward is None else None,
    }


def _versions(solution: Solution) -> dict[str, str]:
    return {
        "dragpyomo": __version__,
        solution.solver: solution.solver_version,
        "Python": platform.python_version(),
        **{library: version(library) for library in _LIBRARIES},
    }


def _render(content: dict[str, Any]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("dragpyomo.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= formats.FILTERS
    environment.globals |= {"span": formats.span, "percent_span": percent_span}
    style, script = _joined(_STYLES), _joined(_SCRIPTS)
    # The browser runs this script and this style alone, and may fetch nothing.
    policy = (
        f"default-src 'none'; script-src {_hash(script)}; style-src {_hash(style)}; "
        "img-src data:; base-uri 'none'; form-action 'none'"
    )
    inlined = {"style": Markup(style), "script": Markup(script), "policy": policy}
    page = environment.get_template("page.html").render(content | inlined)
    # A file's name may hold bytes that are no text.
    return page.encode(errors="replace").decode()


def _joined(names: tuple[str, ...]) -> str:
    folder = files("dragpyomo.report") / "static"
    return "\n".join((folder / name).read_text(encoding="utf-8") for name in names)


def _hash(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
