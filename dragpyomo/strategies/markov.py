"""Exact values of simple strategies in games of any size, when rewards ignore the past."""

from collections.abc import Callable, Iterator

import numpy as np

from dragpyomo.arrays import Floats
from dragpyomo.game.layers import Layer, StageGraph
from dragpyomo.strategies.baselines import AttackerBaseline, DefenderBaseline
from dragpyomo.strategies.policies import bayes


def _backward(
    graph: StageGraph, width: int, back_up: Callable[[int, Layer, Floats], Floats]
) -> Iterator[Floats]:
    """Each layer's values, last first. `back_up` gets the depth and each move's future."""
    values = np.zeros((0, width))
    for depth, layer in reversed(list(enumerate(graph.layers))):
        values = back_up(depth, layer, layer.expected(values[graph.landings[depth]]))
        yield values


def pooling_values(graph: StageGraph, beliefs: Floats) -> list[Floats]:
    """What the Defender is sure of at each belief, as [place, belief] for each layer.

    It allocates alike whatever its type, so the belief stays put and the Attacker faces an MDP.
    """

    def back_up(_: int, layer: Layer, future: Floats) -> Floats:
        by_allocation = layer.rewards.transpose(2, 0, 1) @ beliefs.T
        return np.asarray(np.max([layer.least(cost + future) for cost in by_allocation], axis=0))

    return list(_backward(graph, len(beliefs), back_up))[::-1]


def blind_promises(graph: StageGraph, belief: Floats) -> list[Floats]:
    """The most that each type can earn, as [place, asset] for each layer.

    The Attacker ignores all allocations, and takes the route that is best at `belief`.
    """

    def back_up(_: int, layer: Layer, future: Floats) -> Floats:
        promises = layer.rewards.max(2) + future
        return np.asarray(promises[layer.best_move(promises @ belief)])

    return list(_backward(graph, len(belief), back_up))[::-1]


def exploit_attacker(graph: StageGraph, baseline: AttackerBaseline) -> Floats:
    """Each type's best-response value against an Attacker baseline."""
    rules, start = graph.root._rules, graph.root.t

    def back_up(depth: int, layer: Layer, future: Floats) -> Floats:
        stages = [rules.stage(start + depth, place) for place in graph.places[depth]]
        sigma = np.concatenate([baseline.choose(stage.moves) for stage in stages])
        worth = layer.total(sigma[:, None, None] * (layer.rewards + future[:, :, None]))
        return np.asarray(worth.max(2))

    *_, values = _backward(graph, len(rules.assets), back_up)
    return np.asarray(values[0])


def exploit_defender(graph: StageGraph, baseline: DefenderBaseline, prior: Floats) -> float:
    """The value of the Attacker's best response to a Defender baseline.

    A baseline's allocation rules types out but never reweighs the rest, so few beliefs arise.
    """
    beliefs, known, steps = [prior], {tuple(prior > 0): 0}, []
    for index, belief in enumerate(beliefs):
        for likelihood in baseline.tau.T:
            if (posterior := bayes(belief, likelihood)) is not None:
                if known.setdefault(tuple(posterior > 0), len(beliefs)) == len(beliefs):
                    beliefs.append(posterior)
                steps.append((known[tuple(posterior > 0)], index, belief @ likelihood))
    drift = np.zeros((len(beliefs), len(beliefs)))
    for after, before, chance in steps:
        drift[after, before] += chance

    def back_up(_: int, layer: Layer, future: Floats) -> Floats:
        now = (layer.rewards * baseline.tau).sum(2) @ np.transpose(beliefs)
        return layer.least(now + future @ drift)

    *_, values = _backward(graph, len(beliefs), back_up)
    return float(values[0, 0])
