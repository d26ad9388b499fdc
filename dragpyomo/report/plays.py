"""The part of the game tree that the page carries, since a page cannot hold a whole one."""

import heapq
import json
from contextlib import suppress
from itertools import count, zip_longest
from typing import Any

import numpy as np

from dragpyomo.dynamics import notation
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.stage import Outcome, Stage
from dragpyomo.errors import LimitError
from dragpyomo.evaluation import walk
from dragpyomo.evaluation.simulation import sample_plays
from dragpyomo.game.graph import Move
from dragpyomo.solving.equilibrium import Equilibrium
from dragpyomo.support.arrays import Floats, one_hot

MAX_HISTORIES, MAX_BYTES = 20_000, 3_000_000
# Each history takes a small LP, so only long plays are given more than the usual number.
_USUAL_HISTORIES, _HISTORIES_A_STEP = 6_000, 25
_PLAYS_A_TYPE, _BEAM, _BEAM_VISITS = 6, 24, 30_000
# What a step is worth storing, as a share of its parent: at most, and if nobody would take it.
_LATER, _DETOUR = 0.97, 0.02


class StoredPlay:
    """Histories as plain data for the script: the likely plays, and then what lies near them.

    A history names its stage by number, and its stored children by their outcomes' numbers.
    """

    def __init__(self, equilibrium: Equilibrium) -> None:
        self._equilibrium = equilibrium
        self._histories: dict[Position, dict[str, Any]] = {}
        self._stages: list[dict[str, Any]] = []
        self._stage_numbers: dict[object, int] = {}
        self._tables: dict[str, int] = {}
        self._bytes = 0
        types = range(len(equilibrium.dynamics.types))
        #: For each type, the last position of each likely play, with its chance under that type.
        self.likely = [_likely_plays(equilibrium, type_) for type_ in types]
        steps = sum(end.t for plays in self.likely for end, _ in plays)
        self._room = min(max(_USUAL_HISTORIES, _HISTORIES_A_STEP * steps), MAX_HISTORIES)
        self._store(equilibrium.root)
        self._store_likely_plays()
        self._store_surroundings()

    def __len__(self) -> int:
        return len(self._histories)

    @property
    def is_whole(self) -> bool:
        """Whether every history of the game is stored."""
        records = self._histories.items()
        return all(len(record["next"]) == len(at.stage.outcomes) for at, record in records)

    @property
    def likely_nodes(self) -> list[str]:
        ends = (end for plays in self.likely for end, _ in plays)
        return list(dict.fromkeys(at.label for end in ends for at in end.path))

    @property
    def nodes(self) -> list[str]:
        """Every node that the script may have to point at."""
        stood = (stage["node"] for stage in self._stages)
        aimed = (target for stage in self._stages for target in stage["targets"])
        return list(dict.fromkeys([*stood, *aimed]))

    def record(self) -> dict[str, Any]:
        root, dynamics = self._equilibrium.root, self._equilibrium.dynamics
        return {
            "types": dynamics.types,
            "start": {"text": str(root), "t": root.t},
            "showsAllocations": dynamics.shows_allocations,
            "stages": self._stages,
            "tables": [json.loads(table) for table in self._tables],
            "histories": list(self._histories.values()),
            "plays": [
                [self._play_record(end, chance, type_) for end, chance in plays]
                for type_, plays in enumerate(self.likely)
            ],
        }

    def _play_record(self, end: Position, chance: float, type_: int) -> dict[str, Any]:
        steps = [outcome.number for _, outcome in end.steps[self._equilibrium.root.t :]]
        return {"steps": steps, "chance": chance, "node": end.label, "ending": ending(end, type_)}

    @property
    def _is_full(self) -> bool:
        return len(self) >= self._room or self._bytes >= MAX_BYTES

    def _store_likely_plays(self) -> None:
        """Each type's likeliest goes first. Then comes every choice that leaves one of them."""
        after_root = self._equilibrium.root.t + 1
        ends = [play[0] for rank in zip_longest(*self.likely) for play in rank if play]
        for position in (at for end in ends for at in end.path[after_root:]):
            if not self._is_full:
                self._store(position)
        for position in sorted(self._histories, key=lambda at: at.t):
            for outcome in position.stage.outcomes:
                if not self._is_full:
                    self._store(position.after(outcome))

    def _store_surroundings(self) -> None:
        """Best first, where a step counts by its chance beside the likeliest step's.

        So a reader who leaves the likely plays can follow the strategies on for a good way.
        """
        root, order, visited = self._equilibrium.root, count(), set[Position]()
        certain = np.eye(len(self.likely))
        seeds = [(root, certain.sum(0))] + [
            (position, certain[type_] * (chance / plays[0][1] if chance else 0))
            for type_, plays in enumerate(self.likely)
            for end, chance in plays
            for position in end.path[root.t + 1 :]
        ]
        waiting = sorted((-row.max(), next(order), position, row) for position, row in seeds)
        while waiting and not self._is_full:
            *_, position, interest = heapq.heappop(waiting)
            if position in visited:
                continue
            visited.add(position)
            record, outcomes = self._store(position), position.stage.outcomes
            if not outcomes:
                continue
            sigma, tau = np.array(record["attacker"]), np.array(record["defender"])
            chances = np.array([sigma[o.branch.move] * (_table(o) * tau).sum(1) for o in outcomes])
            onward = interest * _LATER * np.maximum(chances / chances.max(0), _DETOUR)
            for outcome, row in zip(outcomes, onward, strict=True):
                heapq.heappush(waiting, (-row.max(), next(order), position.after(outcome), row))

    def _store(self, position: Position) -> dict[str, Any]:
        if position in self._histories:
            return self._histories[position]
        profile, is_over = self._equilibrium.profile, position.ended
        record = {
            "stage": self._stage_number(position),
            "belief": _rounded(profile.belief(position)),
            "attacker": [] if is_over else _rounded(profile.attacker(position)),
            "defender": [] if is_over else _rounded(self._equilibrium.tau(position)),
            "next": {},
        }
        if self._histories and position.parent and position.outcome:
            self._histories[position.parent]["next"][position.outcome.number] = len(self)
        self._histories[position] = record
        self._bytes += len(json.dumps(record))
        return record

    def _stage_number(self, position: Position) -> int:
        stage, types = position.stage, range(len(position.dynamics.types))
        if (key := (stage, position.state)) not in self._stage_numbers:
            record = {
                "node": position.label,
                "moves": stage.moves,
                "targets": [move.target for move in stage.offered if isinstance(move, Move)],
                "allocations": stage.allocations,
                "outcomes": [self._outcome_row(stage, outcome) for outcome in stage.outcomes],
                "endings": [ending(position, k) for k in types] if position.ended else None,
            }
            self._stage_numbers[key] = len(self._stages)
            self._stages.append(record)
            self._bytes += len(json.dumps(record))
        return self._stage_numbers[key]

    def _outcome_row(self, stage: Stage, outcome: Outcome) -> list[Any]:
        """Its move, signal, landing, whether it ends play, its table, and its step's text."""
        if (table := json.dumps(_rounded(_table(outcome)))) not in self._tables:
            self._tables[table] = len(self._tables)
            self._bytes += len(table)
        _, text = notation.write("start", [notation.step_of(stage, outcome)]).split(" ", 1)
        branch = outcome.branch
        return [branch.move, outcome.signal, branch.landing, branch.ends, self._tables[table], text]


def ending(position: Position, type_: int) -> str:
    """How a play that stops here has ended. With no deadline, it may only have faded away."""
    is_endless = not (position.ended or position.dynamics.has_deadline)
    return "goes on" if is_endless else walk.ending(position, type_)


def _likely_plays(equilibrium: Equilibrium, type_: int) -> list[tuple[Position, float]]:
    pair, types = equilibrium.pair, len(equilibrium.dynamics.types)
    certain = one_hot(type_, types)
    chances: dict[Position, float] = {}
    with suppress(LimitError):
        reached = walk.walk(pair, certain, _BEAM_VISITS // types, _BEAM)
        for play in walk.plays_of(pair, certain, reached):
            chances[play.end] = chances.get(play.end, 0.0) + float(play.probability)
    if not chances:
        # Where there is much chance, every whole play is too rare for the search to reach.
        with suppress(LimitError):
            for play, _ in sample_plays(pair, certain, _PLAYS_A_TYPE, seed=0):
                chances[play.end] = float(walk.reach(pair, certain, play.end).sum())
    return heapq.nlargest(_PLAYS_A_TYPE, chances.items(), key=lambda play: play[1])


def _table(outcome: Outcome) -> Floats:
    """The outcome's chance given its move, as [type, allocation]."""
    return outcome.branch.probability * outcome.likelihood


def _rounded(chances: Floats) -> list[Any]:
    """Nested lists, to seven significant digits, so that a rare choice is never written as 0."""
    if chances.ndim > 1:
        return [_rounded(row) for row in chances]
    return [int(p) if p in (0, 1) else float(f"{p:.7g}") for p in chances.tolist()]
