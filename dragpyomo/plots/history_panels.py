"""The belief and both policies along one history, and the decision that they lead up to."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from dragpyomo.dynamics.beliefs import among_others, carried
from dragpyomo.dynamics.history import History, history_of
from dragpyomo.dynamics.position import Position
from dragpyomo.errors import InputError
from dragpyomo.game.game import Game, require_game
from dragpyomo.game.keys import type_noun
from dragpyomo.plots import style
from dragpyomo.plots.likely_play import likeliest_ends
from dragpyomo.plots.maps import positions
from dragpyomo.plots.pages import new_figure
from dragpyomo.plots.single_plays import draw_routes, line_style
from dragpyomo.solving.equilibrium import Equilibrium
from dragpyomo.solving.solution import Solution, equilibrium_of
from dragpyomo.solving.unfinished import caveat
from dragpyomo.support.arrays import Floats
from dragpyomo.support.text import figure

# Even a converged solution is rough where play seldom goes. A gap this wide can show in a picture.
_VISIBLE_GAP = 1e-3
#: How many times the solution's own gap is worth a line of its own.
_ROUGHER = 2
#: The points of width that a stage needs for a marker and a label of its own.
_STAGE_WIDTH = 10
_MOST_MOVES, _MOST_STEPS = 4, 1_000


def history(solution: Solution, history: History | str | None = None, axes: Any = None) -> Any:
    """Three panels by stage: the belief, the Defender's policy and the Attacker's.

    The default history is the likely play on which the Attacker is least decided.

    Parameters
    ----------
    solution : Solution
        What to draw. If its value is a range, the picture states it.
    history : History or str, optional
        The history to follow.
    axes : three Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    array of Axes
        The three panels.

    Raises
    ------
    InputError
        If the history cannot occur, or the game ends at once.

    Examples
    --------
    >>> solution = drag.solve(drag.load("paper").replace(horizon=6))
    >>> len(drag.plots.history(solution, "2 3/0 5/0"))
    3
    """
    engine = equilibrium_of(solution)
    end = _most_telling(solution) if history is None else history_of(engine.position(history))
    path = end.path[solution.start.t :]
    steps = [step for step in path if not step.ended]
    if not steps:
        raise InputError("The game ends at once, so there is no play to draw. Plot the map.")
    if axes is None:
        axes = style.new_axes(min(11, max(7, 3.5 + 0.42 * len(steps))), 6.2, 3, sharex=True)
    style.require_axes(axes, 3)
    is_seen, times = engine.dynamics.shows_allocations, [step.t for step in steps]
    choices, beliefs, seen = _along(solution, path)
    names = _type_names(solution)
    _lines(axes[0], times, beliefs, names, "Attacker's\nbelief")
    event = "allocation made" if is_seen else "signal seen"
    _lines(axes[1], times, seen, names, f"chance of the\n{event}")
    taken = np.array([solution.attacker(h)[u] for h, (u, _) in zip(steps, choices, strict=True)])
    is_long = _stride(axes[2], len(steps)) > 1
    width, edge = (1, 0) if is_long else (0.6, 0.6)
    axes[2].bar(times, taken, width, color=style.GREY, label="the move made")
    others = None if is_long else "other moves"
    axes[2].bar(times, 1 - taken, width, taken, color="white", ec=style.GREY, lw=edge, label=others)
    torn = [step.t for step in steps if len(engine.best_moves(engine.position(step))) > 1]
    remark = _caveat_along(solution, steps)
    style.headline(axes[0], caveat=remark)
    meaning = "Attacker is\nundecided" if remark else "Attacker is\nindifferent"
    for ax in axes:
        for t in torn:
            label = meaning if ax is axes[2] and t == torn[0] else None
            ax.axvspan(t - 0.5, t + 0.5, color=style.PALE, alpha=0.55, lw=0, zorder=0, label=label)
    style.tidy(axes[2]).set(ylabel="Attacker's\npolicy", ylim=(0, 1.06))
    axes[2].set_xlim(times[0] - 0.5, times[-1] + 0.5)
    if is_long:
        axes[2].set_xlabel("stage t")
        axes[2].xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    else:
        _label_steps(axes[2], steps, [signal for _, signal in choices])
        place = "node" if isinstance(solution.game, Game) else "state"
        axes[2].set_xlabel(f"stage · {place} · {event.split()[0]}")
    for ax, title in zip(axes, ["belief in", "if the true one is", None], strict=True):
        # In a column, the second panel's legend serves the first too.
        if not (style.is_narrow(ax) and ax is axes[0]):
            style.side_legend(ax, None if style.is_narrow(ax) else title)
    return axes


def decision(solution: Solution, history: History | str, axes: Any = None) -> Any:
    """Why the Attacker chooses as it does at one history, in three panels.

    The map shows the likeliest way on after each of its best moves. The second panel gives each
    such move's payoff against the belief in the first type: where two lines cross, the Attacker is
    indifferent. The third shows how the Defender brought the belief there.

    Parameters
    ----------
    solution : Solution
        What to draw. If its value is a range, the picture states it.
    history : History or str
        Where the Attacker decides.
    axes : three Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    array of Axes
        The three panels.

    Raises
    ------
    InputError
        If the game has no map or only one type, or the history cannot occur or ends the game.

    Examples
    --------
    >>> solution = drag.solve(drag.load("paper").replace(horizon=6))
    >>> drag.plots.decision(solution, "2 3/0 5/0 9/0")[1].get_xlabel()
    'belief in asset 0'
    """
    engine, game = equilibrium_of(solution), require_game(solution.game)
    if len(engine.dynamics.types) < 2:
        raise InputError(f"With one {type_noun(game)} there is no belief to draw. Plot the routes.")
    here = history_of(position := engine.acting(history))
    chances = solution.attacker(here)
    moves = sorted(engine.best_moves(position), key=lambda move: -chances[move])[:_MOST_MOVES]
    if axes is None:
        # Each row is laid out by itself, so that one's legend takes no room from the other.
        rows: Any = new_figure(7.5, 7).subfigures(2, 1, height_ratios=[1.1, 1])
        axes = np.array([*rows[0].subplots(1, 2, width_ratios=[1.2, 1]), rows[1].subplots()])
    style.require_axes(axes, 3)
    routes = [_onward(solution, here, move).nodes for move in moves]
    visited = {node for route in routes for node in route}
    draw_routes(axes[0], game, at := positions(game, visited), routes, visited)
    axes[0].plot(*at[here.node], "o", ms=7, mfc="white", mec=style.INK, zorder=4)
    _draw_payoffs(axes[1], solution, here, moves)
    steps = here.path[solution.start.t :]
    _draw_lead_up(axes[2], solution, steps)
    remark = _caveat_along(solution, steps)
    titles = [f"At node {style.plain(here.node)}, t = {here.t}", "The best moves", "The lead-up"]
    for ax, title in zip(axes, titles, strict=True):
        style.headline(ax, title, remark)
    return axes


def _draw_lead_up(ax: Axes, solution: Solution, steps: Sequence[History]) -> None:
    """One panel: each type's chance of the signals that were seen, and the belief in the first."""
    engine, times = equilibrium_of(solution), [step.t for step in steps]
    names, (choices, beliefs, seen) = _type_names(solution), _along(solution, steps)
    event = "allocation" if engine.dynamics.shows_allocations else "signal"
    _lines(ax, times, seen, [f"this {event}, if {name}" for name in names], "probability")
    ax.plot(times, beliefs[:, 0], "--", color=style.INK, lw=1.2, label=f"belief in {names[0]}")
    ax.set_xlim(times[0] - 0.5, times[-1] + 0.5)
    if _stride(ax, 3 * len(steps)) > 1:
        ax.set_xlabel("stage t")
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    else:
        # The opening's figures, and the belief that they lead to.
        opening = np.sort(seen[0][~np.isnan(seen[0])])
        figures = [(times[0], p) for p in opening] if (np.diff(opening) > 0.2).all() else []
        for point in [*figures, (times[-1], beliefs[-1, 0])]:
            side = 1 if point[0] == times[-1] else -1
            place: Any = {"textcoords": "offset points", "ha": "left" if side > 0 else "right"}
            ax.annotate(f"{point[1]:.2f}", point, (6 * side, -2), **place, size=style.text_size(ax))
        _label_steps(ax, steps, [signal for _, signal in choices])
        ax.set_xlabel(f"stage · node · {event}")
    style.side_legend(ax)


def _type_names(solution: Solution) -> list[str]:
    types = equilibrium_of(solution).dynamics.types
    return [f"{type_noun(solution.game)} {style.plain(name)}" for name in types]


def _along(
    solution: Solution, path: Sequence[History]
) -> tuple[list[tuple[str, str]], Floats, Floats]:
    """At each stage: the move and the signal, the belief, and each type's chance of that signal."""
    engine, end = equilibrium_of(solution), path[-1]
    choices = [(str(step.move), str(step.signal)) for step in path[1:]]
    seen = [_chance_seen(engine, engine.position(step)) for step in path[1:]]
    if not end.ended:
        # The history gives no choices here, so take the likeliest. No signal has been sent yet.
        tau, is_seen = solution.defender(end), engine.dynamics.shows_allocations
        likeliest = (solution.belief(end) @ tau).idxmax()
        choices.append((str(solution.attacker(end).idxmax()), str(likeliest) if is_seen else "–"))
        seen.append(tau[likeliest].to_numpy() if is_seen else np.full(len(tau), np.nan))
    beliefs = np.array([solution.belief(step) for step in path if not step.ended])
    return choices, beliefs, np.where(beliefs > 0, seen, np.nan)


def _stride(ax: Axes, stages: int) -> int:
    """How many stages must share a marker."""
    return math.ceil(stages * _STAGE_WIDTH / (0.75 * style.room(ax)))


def _chance_seen(engine: Equilibrium, position: Position) -> Floats:
    """Each type's chance of sending the last signal of a history."""
    parent, outcome = position.steps[-1]
    return carried(engine.tau(parent), outcome.likelihood)


def _caveat_along(solution: Solution, steps: Sequence[History]) -> str:
    """The solution's caveat, and a line more if the play at these histories is rougher still."""
    is_approximate = equilibrium_of(solution).is_approximate
    gap = max(solution.bounds_at(step).gap for step in steps) if is_approximate else 0.0
    is_rougher = gap > max(_VISIBLE_GAP, solution.gap * _ROUGHER)
    local = f"Play here is rough: gap up to {gap:.1e}" * is_rougher
    return f"{caveat(solution)}\n{local}".strip()


def _label_steps(ax: Axes, steps: Sequence[History], allocations: list[str]) -> None:
    pairs = zip(steps, allocations, strict=True)
    rows = [(str(h.t), style.plain(h.node, 10), style.plain(v, 10)) for h, v in pairs]
    size, longest = style.text_size(ax), max(len(text) for row in rows for text in row)
    is_crowded = len(rows) * (longest + 1) * style.LETTER * size > 0.75 * style.room(ax)
    labels = [(" · " if is_crowded else "\n").join(row) for row in rows]
    times = [h.t for h in steps]
    ax.set_xticks(times, labels, size=size, rotation=90 * is_crowded, color=style.INK)


def _lines(ax: Axes, times: list[int], table: Floats, names: list[str], label: str) -> None:
    stride = _stride(ax, len(times))
    for k, name in enumerate(names):
        # Markers of falling size stay visible where the types coincide.
        size = 9 - 5 * k / max(1, len(names) - 1)
        size *= 0.7 if style.is_narrow(ax) or stride > 1 else 1
        look: Any = {"color": style.colour(k), "marker": style.marker(k), "markevery": stride}
        ax.plot(times, table[:, k], **look, ms=size, lw=1.4, label=name)
    style.tidy(ax).set(ylabel=label, ylim=(-0.08, 1.08))


def _most_telling(solution: Solution) -> History:
    """The likely play on which the Attacker is least decided."""

    def indecision(end: History) -> float:
        steps = [step for step in end.path[solution.start.t :] if not step.ended]
        return round(max((1 - solution.attacker(step).max() for step in steps), default=0), 6)

    return max(likeliest_ends(solution, 3), key=indecision)


def _onward(solution: Solution, here: History, move: str) -> History:
    """The likeliest step at every stage, after this move."""
    engine = equilibrium_of(solution)
    position = engine.position(here)
    sigma = np.array([name == move for name in position.stage.moves], float)
    for _ in range(_MOST_STEPS):
        flow = engine.profile.belief(position)[:, None] * engine.tau(position)
        outcome = max(
            position.stage.outcomes,
            key=lambda o: sigma[o.branch.move] * o.branch.probability * (flow * o.likelihood).sum(),
            default=None,
        )
        if outcome is None or position.t == engine.dynamics.horizon:
            break
        if (position := position.after(outcome)).ended:
            break
        sigma = engine.profile.attacker(position)
    return history_of(position)


def _draw_payoffs(ax: Axes, solution: Solution, here: History, moves: list[str]) -> None:
    """As the belief in the first type varies, the others keep their proportions."""
    belief, payoffs = solution.belief(here), solution.move_payoffs(here)
    share, others = belief.iloc[0], among_others(belief.to_numpy(), 0)
    for k, move in enumerate(moves):
        row = payoffs.loc[move].to_numpy()
        label = f"to {style.plain(move)}: {style.percent(solution.attacker(here)[move])}"
        ax.plot([0, 1], [row[1:] @ others, row[0]], **line_style(k), label=label)
    ax.axvline(share, color=style.GREY, lw=0.6)
    expected = payoffs.loc[moves[0]] @ belief
    ax.plot(share, expected, "o", ms=5, mfc="white", mec=style.INK, clip_on=False)
    ticks = [end for end in (0, 1) if abs(end - share) > 0.15] + [share]
    ax.set_xticks(ticks, [figure(round(tick, 2)) for tick in ticks])
    name = f"{type_noun(solution.game)} {style.plain(belief.index[0])}"
    style.tidy(ax).set(xlabel=f"belief in {name}", ylabel="Defender's payoff", xlim=(0, 1))
    style.side_legend(ax)
