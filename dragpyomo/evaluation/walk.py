"""The histories that a pair of strategies reaches, and the plays that they end in."""

import heapq
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from dragpyomo.dynamics.beliefs import carried
from dragpyomo.dynamics.history import History, history_of
from dragpyomo.dynamics.players import SOLE
from dragpyomo.dynamics.position import Position
from dragpyomo.errors import LimitError
from dragpyomo.evaluation.profile import Policy, policy_rows
from dragpyomo.support.arrays import Floats
from dragpyomo.support.tolerances import NEGLIGIBLE, ROUNDING

MAX_VISITS = 200_000
#: With no deadline, a play that lasts this long counts as one that never ends.
MAX_STAGES = 100_000
# A walk looks ahead after so many visits, and again each time that they have grown by this factor.
_FIRST_FORECAST, _FORECAST_SPACING = 1_000, 3
# A forecast follows this many histories at a stage, or this share of the visits so far if more.
_LEAST_SAMPLE, _SAMPLE_SHARE = 16, 0.005
# So many forecasts must all pass the limit, by a factor that is wider for a small sample.
_FORECASTS, _LEAST_MARGIN, _SAMPLE_MARGIN = 3, 1.2, 30


class Pair(NamedTuple):
    """Two strategies in play from `root`."""

    root: Position
    attacker: Policy
    defender: Policy


class Reached(NamedTuple):
    """A history that play reaches, with what both players do there."""

    position: Position
    #: The probability of this history together with each type.
    mass: Floats
    sigma: Floats
    tau: Floats


#: The histories of one stage, each with its mass.
_Level = list[tuple[Position, Floats]]


class Play(NamedTuple):
    """A whole game. It ends by the rules, or with a last choice at the horizon."""

    type_: int
    probability: float
    end: Position
    #: In a play that was not simulated, the signals stand in for allocations that are hidden.
    allocations: tuple[str, ...]

    @property
    def history(self) -> History:
        return history_of(self.end)


def last_stage(root: Position) -> float:
    """The horizon. With no deadline, the stage after which the discount leaves nothing."""
    dynamics = root.dynamics
    if dynamics.has_deadline or dynamics.discount == 1:
        return dynamics.horizon
    return root.t + math.ceil(math.log(NEGLIGIBLE, dynamics.discount))


def walk(
    pair: Pair, prior: Floats, limit: int = MAX_VISITS, beam: int | None = None, floor: float = 0.0
) -> Iterator[Reached]:
    """Every history reached, stage by stage, or only each stage's `beam` likeliest.

    With no deadline there may be no last stage, so histories too rare to matter are left out.
    So are those that no type reaches with a probability of `floor`. A walk that is heading far
    past its `limit` is refused early, since getting there can take minutes.
    """
    level = [] if pair.root.ended else [(pair.root, prior)]
    # A beam can afford to follow rare histories, if there is a last stage to follow them to.
    keeps_rare = pair.root.dynamics.has_deadline or (beam and math.isfinite(last_stage(pair.root)))
    visited, least = 0, 0.0 if keeps_rare else ROUNDING * prior.sum()
    next_forecast = math.inf if beam else _FIRST_FORECAST
    while _goes_on(pair, level):
        if beam:
            level = heapq.nlargest(beam, level, key=lambda entry: entry[1].sum())
        visited += len(level)
        if visited > limit:
            raise _too_many(f"{limit:,} histories")
        if level[0][0].t > MAX_STAGES:
            raise never_ending(pair.root)
        if visited > next_forecast and len(level) > _LEAST_SAMPLE:
            next_forecast = _FORECAST_SPACING * visited
            if _will_pass(limit, pair, level, least, visited):
                raise _too_many(f"{limit:,} histories, to judge by a sample")
        following: _Level = []
        for position, mass in level:
            yield (visit := _visit(pair, position, mass))
            following += _children(visit, least, floor)
        level = following


def _goes_on(pair: Pair, level: _Level) -> bool:
    return bool(level) and level[0][0].t <= last_stage(pair.root)


def _visit(pair: Pair, position: Position, mass: Floats) -> Reached:
    sigma, tau = pair.attacker(position), policy_rows(pair.defender, position, mass)
    return Reached(position, mass, sigma, tau)


def _children(visit: Reached, least: float, floor: float = 0.0) -> _Level:
    position, mass, sigma, tau = visit
    stage = position.stage
    masses = sigma[stage.successor_move, None] * carried(mass[:, None] * tau, stage.chances)
    kept = np.flatnonzero((masses.sum(1) > least) & (masses.max(1) >= floor)).tolist()
    return [(position.after(stage.successors[index]), masses[index]) for index in kept]


def _will_pass(limit: int, pair: Pair, start: _Level, least: float, visited: int) -> bool:
    """Whether a walk that has come to this level is heading well past its limit.

    Each forecast is Knuth's estimate of a tree's size, from a random sample of each stage.
    """
    random, width = np.random.default_rng(visited), max(_LEAST_SAMPLE, int(_SAMPLE_SHARE * visited))
    enough = limit * (_LEAST_MARGIN + _SAMPLE_MARGIN / width)

    def is_forecast_enough() -> bool:
        level, count, weight = start, float(visited), 1.0
        for _ in range(visited // width):  # It may cost as much as the walk so far.
            sample = random.choice(len(level), min(width, len(level)), replace=False).tolist()
            weight *= len(level) / len(sample)
            level = [child for k in sample for child in _children(_visit(pair, *level[k]), least)]
            if not _goes_on(pair, level):
                break
            if (count := count + weight * len(level)) > enough:
                return True
        return False

    return all(is_forecast_enough() for _ in range(_FORECASTS))


def _too_many(amount: str) -> LimitError:
    return LimitError(
        f"These strategies reach more than {amount}. Simulate them with drag.simulate, or ask "
        "about single histories."
    )


def never_ending(root: Position) -> LimitError:
    """The refusal of a play that has passed `MAX_STAGES`."""
    cause = "With no deadline, the Attacker's strategy must end the game. Change it"
    if (discount := root.dynamics.discount) < 1:
        cause = f"With a discount of {discount}, later stages still count. Lower the discount"
    return LimitError(
        f"A play has not ended after {MAX_STAGES:,} stages. {cause}, or give a horizon."
    )


def type_values(pair: Pair, types: Floats, reached: Iterable[Reached]) -> Floats:
    """(1), weighted by `types`: each type's expected sum of rewards over a walk."""
    root = pair.root
    total = types * root.terminal
    for position, mass, sigma, tau in reached:
        discount = root.dynamics.discount ** (position.t - root.t)
        total += discount * mass * np.einsum("u,uav,av->a", sigma, position.rewards[:, SOLE], tau)
    return total


def plays_of(pair: Pair, prior: Floats, reached: Iterable[Reached]) -> Iterator[Play]:
    """The plays that end at the histories of a walk."""
    if pair.root.ended:
        yield from (Play(k, chance, pair.root, ()) for k, chance in enumerate(prior) if chance)
    for position, mass, sigma, tau in reached:
        stage, flow = position.stage, mass[:, None] * tau
        if position.t == last_stage(pair.root):
            for type_, v in np.argwhere(flow > 0).tolist():
                allocations = (*_signals(position), stage.allocations[v])
                yield Play(type_, flow[type_, v], position, allocations)
            continue
        for outcome in stage.outcomes:
            branch = outcome.branch
            if branch.ends and sigma[branch.move] > 0:
                landing = sigma[branch.move] * branch.probability
                chances = landing * carried(flow, outcome.likelihood)
                for type_ in np.flatnonzero(chances).tolist():
                    end = position.after(outcome)
                    yield Play(type_, chances[type_], end, _signals(end))


def likeliest(pair: Pair, prior: Floats, count: int, beam: int) -> list[Play]:
    """The `count` likeliest plays, among those through each stage's `beam` likeliest histories."""

    def best(width: int, floor: float) -> list[Play]:
        found = plays_of(pair, prior, walk(pair, prior, 10**9, width, floor))
        return heapq.nlargest(count, found, key=lambda play: round(play.probability, 12))

    # No play is likelier than its beginning. So a narrow search shows what the wide one may skip.
    narrow = best(count, 0.0)
    wide = best(beam, narrow[-1].probability * (1 - ROUNDING) if len(narrow) == count else 0.0)
    return wide if len(wide) >= len(narrow) else narrow


def reach(pair: Pair, prior: Floats, position: Position) -> Floats:
    """The probability of one history together with each type."""
    start = pair.root.t
    mass = prior * (position.path[start : start + 1] == [pair.root])
    for parent, outcome in position.steps[start:]:
        if mass.any():
            flow = mass[:, None] * policy_rows(pair.defender, parent, mass)
            chance = pair.attacker(parent)[outcome.branch.move] * outcome.branch.probability
            mass = chance * carried(flow, outcome.likelihood)
    return mass


def earned(pair: Pair, position: Position) -> Floats:
    """What each type has earned on the way to a history.

    Where a signal leaves the allocation in doubt, this is the average under τ.
    """
    discount = position.dynamics.discount
    total = discount**position.t * position.terminal
    for parent, outcome in position.steps:
        weights = outcome.likelihood + ~outcome.likelihood.any(1, keepdims=True)
        if np.count_nonzero(weights, 1).max() > 1 and parent.t >= pair.root.t:
            played = weights * policy_rows(pair.defender, parent, np.ones(len(total)))
            weights = np.where(played.any(1, keepdims=True), played, weights)
        rewards = np.average(parent.running[outcome.branch.move, SOLE], axis=1, weights=weights)
        total += discount**parent.t * rewards
    return total


def ending(position: Position, type_: int) -> str:
    """How a play that stops at this history has ended."""
    return position.dynamics.ending(position.state, type_) if position.ended else "out of time"


def _signals(position: Position) -> tuple[str, ...]:
    return tuple(outcome.signal for _, outcome in position.steps)
