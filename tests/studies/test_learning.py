import math

import numpy as np
import pytest

import dragpyomo as drag
from custom_games import Matching, Smuggling
from support import diminishing, tiny
from variants import variant

pettingzoo_test = pytest.importorskip("pettingzoo.test", reason="it comes with the learning extra")

GAMES = {
    "chance": tiny(reward=diminishing),
    "keys": variant("menu", sight=0.5, decoys_end=False, discount=0.9),
    "no deadline": variant("lossy", horizon=math.inf),
    "custom": Smuggling(),
}


def episode(env, policies, seed):
    """Each step's observations and rewards."""
    observations, _ = env.reset(seed=seed)
    steps = [(observations, dict.fromkeys(observations, 0))]
    while env.agents:
        actions = {agent: policies[agent](steps[-1][0][agent]) for agent in env.agents}
        steps.append(env.step(actions)[:2])
    return steps


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", GAMES)
def test_pettingzoos_own_tests_pass(name):
    pettingzoo_test.parallel_api_test(drag.parallel_env(GAMES[name]))
    pettingzoo_test.parallel_seed_test(lambda: drag.parallel_env(GAMES[name]))


@pytest.mark.parametrize("stage_rewards", [False, True])
@pytest.mark.parametrize("name", ["chance", "keys", "custom"])
def test_a_policy_earns_in_the_environment_what_its_strategy_is_worth(name, stage_rewards):
    env = drag.parallel_env(game := GAMES[name], stage_rewards=stage_rewards)

    def arbitrary(agent):
        # It ignores the mask, and reads all that it is shown.
        return lambda seen: (seen["observation"].sum() + 1) % env.action_space(agent).n

    policies = {agent: arbitrary(agent) for agent in env.possible_agents}
    episodes = [episode(env, policies, seed) for seed in range(400)]
    assert all(env.observation_space(a).contains(s[a]) for s, _ in episodes[0] for a in policies)
    payoffs = [sum(rewards["defender"] for _, rewards in steps) for steps in episodes]
    value = drag.evaluate(game, *(env.strategy(*entry) for entry in policies.items())).value
    assert abs(np.mean(payoffs) - value) <= 4 * np.std(payoffs) / 20 + 1e-9


@pytest.mark.parametrize(
    ("sight", "stage_rewards", "leaks"), [(0, False, 0), (1, False, 1), (0, True, 1)]
)
def test_nothing_but_the_signals_tells_the_attacker_the_secret(sight, stage_rewards, leaks):
    env = drag.parallel_env(variant("blind", sight=sight), stage_rewards=stage_rewards)
    shown, types = set(), set()
    for seed in range(12):
        policies = {"attacker": lambda _: 1, "defender": lambda _, seed=seed: seed % 2}
        *steps, _ = episode(env, policies, seed)
        types.add(steps[0][0]["defender"]["observation"][-1])
        shown.add(str([(seen["attacker"], paid["attacker"]) for seen, paid in steps]))
    assert types == {0, 1} and (len(shown) > 1) == leaks


def test_a_policy_of_probabilities_can_be_handed_to_exploitability():
    env = drag.parallel_env(game := Matching().replace(horizon=1))
    truthful = env.strategy("defender", lambda seen: np.eye(2)[seen["observation"][-1]])
    assert drag.exploitability(game, 0.75, defender=truthful) == pytest.approx(0.25)
    with pytest.raises(drag.InputError, match="one probability for each action"):
        drag.exploitability(game, 0.75, attacker=env.strategy("attacker", lambda seen: [1]))


def test_with_no_deadline_an_episode_is_truncated_and_paid():
    env = drag.parallel_env(Matching().replace(horizon=math.inf, prior=(1, 0)), max_stages=5)
    steps = episode(env, dict.fromkeys(env.possible_agents, lambda _: 0), seed=0)
    assert [rewards["attacker"] for _, rewards in steps] == [0] * 5 + [-5]


def test_misuse_is_explained(monkeypatch):
    env = drag.parallel_env(tiny())
    with pytest.raises(drag.InputError, match="Call reset"):
        env.step({"attacker": 0, "defender": 0})
    env.reset()
    with pytest.raises(drag.InputError, match=r"not an action of the defender.*0 to 1"):
        env.step({"attacker": 0, "defender": 2})
    monkeypatch.setattr("dragpyomo.support.extras.find_spec", lambda name: None)
    with pytest.raises(drag.InputError, match=r"pip install.*\[learning\]"):
        drag.parallel_env(tiny())


def test_with_no_deadline_a_policy_with_no_memory_has_an_exploitability():
    env = drag.parallel_env(game := GAMES["no deadline"], memory=0)
    learned = env.strategy("defender", lambda seen: 0)
    written = drag.exploitability(game, 0, defender=lambda h, _: h.legal_allocations[0])
    assert drag.exploitability(game, 0, defender=learned) == pytest.approx(written)
