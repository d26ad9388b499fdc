"""Names that `functions.py` has taken over."""

from dragpyomo.dynamics.players import ATTACKER
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.evaluation import strategy
from dragpyomo.evaluation.functions import StrategyFunction, strategy_of

Strategy = StrategyFunction
policy_of = strategy_of


def attacker_policy(dynamics: Dynamics, function: StrategyFunction) -> strategy.Strategy:
    return strategy_of(dynamics, ATTACKER, function)
