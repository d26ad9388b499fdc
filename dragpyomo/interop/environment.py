"""A game as a PettingZoo environment. `parallel_env` documents it for users."""

from collections.abc import Callable, Mapping
from itertools import islice
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from dragpyomo.dynamics.history import history_of
from dragpyomo.dynamics.players import ATTACKER, DEFENDER, Player
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rules import reachable
from dragpyomo.errors import InputError, LimitError
from dragpyomo.evaluation.functions import StrategyFunction, as_function
from dragpyomo.evaluation.simulation import draw, take_stage
from dragpyomo.support.arrays import Floats, one_hot
from dragpyomo.support.limits import MAX_STATES
from dragpyomo.support.text import excerpt, one_of

#: PettingZoo knows the players by plain names.
AGENTS = (ATTACKER.value, DEFENDER.value)
Observation = dict[str, Any]
ByAgent = dict[str, Any]


class Environment(ParallelEnv):  # type: ignore[misc]
    """`states` and `signals` say what the numbers in an observation stand for.

    An observation is the stage (0 with no deadline) and the state; then for each remembered step,
    latest first, 1 + the state left, 1 + the move and 1 + the signal, or zeros; then the type.
    """

    metadata: ClassVar[dict[str, Any]] = {"name": "dragpyomo_v0", "render_modes": ["ansi"]}
    render_mode = "ansi"

    def __init__(self, root: Position, memory: int, stage_rewards: bool, max_stages: int) -> None:
        self._root, self._dynamics, self._memory = root, root.dynamics, memory
        self._pays_each_stage, self._max_stages = stage_rewards, max_stages
        stages = dict(islice(reachable(root.dynamics), MAX_STATES + 1))
        if len(stages) > MAX_STATES:
            raise LimitError(f"The game is past the limit of {MAX_STATES:,} states. Merge some.")
        branches = (branch for stage in stages.values() for branch in stage.branches)
        self.states = tuple(stages)
        self.signals = tuple(dict.fromkeys(name for b in branches for name in b.signals.names))
        self._state_number = {state: k for k, state in enumerate(self.states)}
        self._signal_number = {signal: k for k, signal in enumerate(self.signals)}
        self._widths = {
            agent: max(len(stage.actions(Player(agent))) for stage in stages.values())
            for agent in AGENTS
        }
        self.possible_agents, self.agents = list(AGENTS), list[str]()
        self.action_spaces = {agent: spaces.Discrete(self._widths[agent]) for agent in AGENTS}
        self.observation_spaces = {agent: self._observation_space(agent) for agent in AGENTS}
        self._random = np.random.default_rng()
        self._position, self._type, self._owed = root, 0, 0.0

    def observation_space(self, agent: str) -> spaces.Dict:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: object = None) -> tuple[ByAgent, ByAgent]:
        if seed is not None:
            self._random = np.random.default_rng(seed)
        self.agents = list(AGENTS)
        self._position, self._owed = self._root, 0.0
        self._type = draw(self._random, np.array(self._dynamics.prior))
        return self._observations(), self._infos()

    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ...]:
        if not self.agents:
            raise InputError("No episode is under way. Call reset() first.")
        at = self._position
        move, allocation = (self._action(a, actions.get(a)) % len(_menu(a, at)) for a in AGENTS)
        reward, following = take_stage(self._random, at, self._type, move, allocation)
        self._position = following or at
        self._owed += self._dynamics.discount**at.t * reward
        has_ended = following is None or following.ended
        is_cut = not (has_ended or self._dynamics.has_deadline) and at.t + 1 >= self._max_stages
        paid = self._owed if has_ended or is_cut or self._pays_each_stage else 0.0
        self._owed -= paid
        self.agents = [] if has_ended or is_cut else self.agents
        rewards = {"attacker": 0.0 - paid, "defender": paid}
        ended, truncated = dict.fromkeys(AGENTS, has_ended), dict.fromkeys(AGENTS, is_cut)
        return self._observations(), rewards, ended, truncated, self._infos()

    def render(self) -> str:
        return str(self._position)

    def strategy(self, agent: str, policy: Callable[[Observation], Any]) -> StrategyFunction:
        """The strategy that plays as `policy(observation)`, an action or chances, does here."""
        player = Player(one_of("agent", agent, AGENTS))

        def chances(at: Position, type_: int) -> Floats:
            answer, width = policy(self._observation(agent, at, type_)), self._widths[agent]
            if np.ndim(answer) == 0:
                answer = one_hot(self._action(agent, answer), width)
            elif np.shape(answer) != (width,):
                raise InputError(f"{excerpt(answer)} is not one probability for each action.")
            return np.bincount(np.arange(width) % len(_menu(agent, at)), answer).astype(float)

        return as_function(self._dynamics, player, chances)

    def _action(self, agent: str, action: Any) -> int:
        number = action.item() if getattr(action, "shape", None) == () else action
        if not (isinstance(number, Integral) and 0 <= int(number) < self._widths[agent]):
            raise InputError(
                f"{excerpt(action)} is not an action of the {agent}. "
                f"Give a whole number from 0 to {self._widths[agent] - 1}."
            )
        return int(number)

    def _observation_space(self, agent: str) -> spaces.Dict:
        dynamics = self._dynamics
        times = int(dynamics.horizon) + 1 if dynamics.has_deadline else 1
        step = [1 + len(self.states), 1 + self._widths[ATTACKER], 1 + len(self.signals)]
        secret = [len(dynamics.types)] * (agent == DEFENDER)
        sizes = [times, len(self.states), *step * self._memory, *secret]
        mask = spaces.MultiBinary(self._widths[agent])
        return spaces.Dict({"observation": spaces.MultiDiscrete(sizes), "action_mask": mask})

    def _observation(self, agent: str, at: Position, type_: int) -> Observation:
        # With no deadline the time is not read, so that a best response need not follow it.
        t = at.t if self._dynamics.has_deadline else 0
        numbers, step = [t, self._state_number[at.state]], at
        for _ in range(self._memory):
            if step.parent and (outcome := step.outcome):
                step = step.parent
                left, signal = self._state_number[step.state], self._signal_number[outcome.signal]
                numbers += [1 + left, 1 + outcome.branch.move, 1 + signal]
            else:
                numbers += [0, 0, 0]
        numbers += [type_] * (agent == DEFENDER)
        mask = np.arange(self._widths[agent]) < (0 if at.ended else len(_menu(agent, at)))
        return {"observation": np.array(numbers, np.int64), "action_mask": mask.astype(np.int8)}

    def _observations(self) -> ByAgent:
        return {agent: self._observation(agent, self._position, self._type) for agent in AGENTS}

    def _infos(self) -> ByAgent:
        return {agent: {"history": history_of(self._position)} for agent in AGENTS}


def _menu(agent: str, at: Position) -> tuple[str, ...]:
    return at.stage.actions(Player(agent))
