"""A match at the prompt, in which a person takes one side against the equilibrium."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import islice
from typing import Any

import networkx as nx
import numpy as np

import dragpyomo as drag
from dragpyomo.cli.screen import chance, number, say
from dragpyomo.dynamics.history import history_of
from dragpyomo.dynamics.position import Position
from dragpyomo.evaluation.simulation import draw, take_stage
from dragpyomo.evaluation.walk import ending
from dragpyomo.game.grid import Cell, cells_of
from dragpyomo.game.keys import (
    allocations_are_assets,
    homes_of,
    map_of,
    stops_of,
    truth_noun,
    types_are_assets,
)
from dragpyomo.game.routes import weighted_arcs
from dragpyomo.game.rules import UNSEEN
from dragpyomo.solving.solution import equilibrium_of
from dragpyomo.solving.unfinished import caveat, is_unfinished, span
from dragpyomo.support.text import excerpt, figure, one_of, suggestion
from dragpyomo.support.values import as_whole, checked

_DIRECTIONS = {(0, 1): "up", (0, -1): "down", (-1, 0): "left", (1, 0): "right"}
_ENDINGS = {
    "true asset": "The Attacker has reached the true asset.",
    "asset of worth": "The Attacker has reached an asset of worth.",
    "ended": "The game is over.",
    "decoy": "The Attacker has reached a decoy.",
    "dead end": "The Attacker is stuck in a dead end.",
    "out of time": "Time is up.",
}
_KNOWN_NODES = 40
_VIEW = (18, 8)


def play(
    solution: drag.Solution,
    side: str = "attacker",
    *,
    asset: str | int | None = None,
    seed: int | None = None,
) -> None:
    """Take one side against a solution, at the prompt. You are shown only what that side may know.

    Parameters
    ----------
    solution : Solution
        Of any game, a `CustomGame` included.
    side : str
        Yours: "attacker" or "defender".
    asset : str, optional
        The Defender's type. The default is to draw it from the prior.
    seed : int, optional
        The seed of the random draws.

    Raises
    ------
    InputError
        If the side or the type is unknown.

    Examples
    --------
    >>> solution = drag.solve(drag.load("paper").replace(horizon=6))
    >>> drag.play(solution, "defender")  # doctest: +SKIP
    """
    seed = None if seed is None else checked("seed", as_whole, seed)
    match = _Match(solution, one_of("side", side, ["attacker", "defender"]), asset, seed)
    try:
        match.play()
    except EOFError:
        say("\nYou left the game before its end.")


class _Match:
    def __init__(
        self, solution: drag.Solution, side: str, asset: str | int | None, seed: int | None
    ) -> None:
        self.engine = engine = equilibrium_of(solution)
        self.solution, self.game, self.side = solution, solution.game, side
        self.random = random = np.random.default_rng(seed)
        self.type_ = draw(random, engine.prior if asset is None else engine.certainty(asset))
        self.has_map = isinstance(self.game, drag.Game)
        self.cells = cells_of(map_of(self.game)) if self.has_map else None

    def play(self) -> None:
        position, dynamics = self.engine.root, self.engine.dynamics
        truth, true = truth_noun(self.game), dynamics.types[self.type_]
        payoff, weight, chosen = float(position.terminal[self.type_]), 1.0, []
        aim = "keep the Defender's payoff low"
        if self.side == "defender":
            aim = f"the {truth} is {true}; earn all you can"
        say(f"You are the {self.side.title()}: {aim}. Type quit to leave.")
        if remark := caveat(self.solution):
            doubt = "" if self.solution.converged else " Your opponent may not play its best."
            say(f"{remark}.{doubt}")
        while not position.ended:
            self._show(history_of(position))
            move, allocation = self._choices(position)
            reward, following = take_stage(self.random, position, self.type_, move, allocation)
            payoff, weight = payoff + weight * reward, weight * dynamics.discount
            chosen.append(position.stage.allocations[allocation])
            self._report(position.stage.offered[move], chosen[-1], following)
            if following is None:
                break
            position = following
        outcome = ending(position, self.type_)
        if outcome == "true asset" and not types_are_assets(self.game):
            outcome = "asset of worth"
        say(f"\n{_ENDINGS[outcome]} The {truth} was {true}.")
        if self.side == "attacker" and chosen and not dynamics.shows_allocations:
            say(f"The Defender's allocations were {', '.join(chosen)}.")
        value = number(self.solution.value)
        if is_unfinished(self.solution):
            value = span(self.solution.lower, self.solution.upper)
        say(f"Defender's payoff: {number(payoff)} (the game's value is {value})")
        say(f"History: {position}")

    def _report(self, move: Any, allocation: str, following: Position | None) -> None:
        """What happened in a stage, as far as the person's side may know."""
        is_astray = self.has_map and following and following.label != move.target
        landing = f" but landed on {following.label}" if following and is_astray else ""
        news = [f"The Attacker chose {move}{landing}."]
        is_seen = self.engine.dynamics.shows_allocations
        if is_seen or self.side == "defender":
            verb = "allocated to" if allocations_are_assets(self.game) else "chose"
            news.append(f"The Defender {verb} {allocation}.")
        if following and not is_seen:
            signal = history_of(following).signal
            news.append(
                "The allocation went unseen." if signal == UNSEEN else f"The signal was {signal}."
            )
        goes_on = following and self.has_map and not following.ended
        if following and goes_on and following.label in self.game.asset_nodes:
            news.append("That asset is a decoy, so play goes on.")
        say(" ".join(news))

    def _choices(self, position: Position) -> tuple[int, int]:
        profile, stage = self.engine.profile, position.stage
        if self.side == "defender":
            verb = "Allocate to" if allocations_are_assets(self.game) else "Choose"
            allocation = _ask(verb, stage.allocations, stage.allocations)
            return draw(self.random, profile.attacker(position)), allocation
        aliases = [*map(self._direction, stage.offered)] if self.cells else stage.moves
        move = _ask("Move", stage.moves, aliases)
        return move, draw(self.random, profile.defender(position, self.type_))

    def _direction(self, move: drag.Move) -> str:
        (x, y), (to_x, to_y) = (self.game.coordinates[n] for n in (move.source, move.target))
        return _DIRECTIONS[int(to_x - x), int(to_y - y)]

    def _show(self, history: drag.History) -> None:
        is_last = history.t == self.game.horizon
        last = f", the last{': nobody moves after it' * self.has_map}" if is_last else ""
        total = "" if self.game.horizon == math.inf else f" of {self.game.horizon}"
        where = "The Attacker is at" if self.has_map else "The state is"
        say(f"\nStage {history.t}{total}{last}. {where} {history.node}.")
        if self.cells:
            self._show_grid(self.cells, history.node)
        # A large grid's assets may be out of view.
        if self.has_map and (not self.cells or (np.max(list(self.cells), 0) > _VIEW).any()):
            self._show_exits(history)
        if self.has_map and self.game.lookouts:
            sights = (f"{figure(p, 3)} from {node}" for node, p in self.game.lookouts.items())
            here = self.game.lookouts.get(history.node, self.game.sight)
            say(f"Sight: {figure(here, 3)} here; {', '.join(islice(sights, 6))}")
        beliefs = self.solution.belief(history).items()
        say(f"Attacker's belief: {', '.join(f'{asset}: {chance(p)}' for asset, p in beliefs)}")

    def _show_grid(self, cells: dict[Cell, str], here: str) -> None:
        sites = enumerate(zip(self.game.assets, self.game.asset_nodes, strict=True))
        marks = {node: name if len(name) == 1 else str(k % 10) for k, (name, node) in sites}
        homes = zip(self.game.assets, marks, strict=True)
        key = [f"{marks[node]} is {asset}" for asset, node in homes if marks[node] != asset]
        marks[here] = "A"
        axes = zip(zip(*cells, strict=True), self.game.coordinates[here], _VIEW, strict=True)
        xs, ys = (
            range(max(0, int(centre) - reach), min(max(side), int(centre) + reach) + 1)
            for side, centre, reach in axes
        )
        for y in reversed(ys):
            row = (marks.get(cells[x, y], ".") if (x, y) in cells else "#" for x in xs)
            say("  " + " ".join(row))
        if key:
            say(f"  ({', '.join(key)})")

    def _show_exits(self, history: drag.History) -> None:
        for move in history.legal_moves:
            onward = dict.fromkeys(edge.target for edge in map_of(self.game).exits[move.target])
            ahead = f"leads on to {', '.join(onward)}" if onward else "a dead end"
            odds = ", ".join(f"{node} ({figure(p, 3)})" for node, p in move.outcomes)
            say(
                f"  {move}: weight {figure(move.weight, 4)}; "
                f"{'an asset' if move.target in self.game.asset_nodes else ahead}"
                f"{f'; lands on {odds}' if len(move.outcomes) > 1 else ''}"
                f"{self._bearings(move.target)}"
            )

    def _bearings(self, node: str) -> str:
        """On a map too large to keep in mind, how far each asset is from a node."""
        if len(self.game.nodes) <= _KNOWN_NODES or node in self.game.asset_nodes:
            return ""
        near = [f"{figure(d[node], 4)} to {a}" for a, d in self._distances.items() if node in d]
        return f"; then at least {', '.join(near)}" if near else "; no asset lies beyond"

    @cached_property
    def _distances(self) -> dict[str, dict[str, float]]:
        """For each asset, the least weight to it from each node, past no other asset."""
        backwards = weighted_arcs(map_of(self.game), stops_of(self.game)).reverse(copy=False)
        homes = homes_of(self.game).items()
        return {a: nx.single_source_dijkstra_path_length(backwards, node) for a, node in homes}


def _ask(verb: str, names: Sequence[str], aliases: Sequence[str]) -> int:
    menu = [a if a == name else f"{a} ({name})" for name, a in zip(names, aliases, strict=True)]
    while True:
        try:
            answer = input(f"{verb} {', '.join(menu)}? ").strip()
        except OSError:  # As under nohup, which leaves an input that cannot be read.
            raise EOFError from None
        if answer in names:
            return names.index(answer)
        if answer.lower() in ("q", "quit"):
            raise EOFError
        starts = [i for i, alias in enumerate(aliases) if alias.lower().startswith(answer.lower())]
        if len(starts) == 1 and not answer.isdigit():
            return starts[0]
        say(f"{excerpt(answer)} is not a choice. {suggestion(answer, dict.fromkeys(aliases))}")
