from . import plots
from .cli.match import play
from .dynamics.history import History
from .errors import CheckError, DragError, DragWarning, InputError, LimitError, SolverError
from .evaluation.baselines import baselines
from .evaluation.payoffs import evaluate
from .evaluation.simulation import simulate
from .formulation.derivation import best_response_lp, minimising_lp, single_stage_lp, two_stage_lp
from .formulation.equations import Equation, equation, equations
from .formulation.models import attacker_lp, defender_lp
from .formulation.symbolic import SymbolicLP
from .game.custom import CustomGame
from .game.game import Game
from .game.graph import Edge, Move
from .game.rewards import MarkovReward
from .interop.export import export
from .interop.learning import parallel_env
from .io.game_file import bundled_games, load, save_game
from .proofs.regrets import regrets
from .report.page import write_report
from .solving.backends.solvers import solvers
from .solving.recursion import stage_lp, value_at
from .solving.solution import Solution
from .solving.solve import load_solution, resume, solve, solve_model
from .solving.verification import verify
from .studies.comparisons.compare import compare
from .studies.comparisons.deception import value_of_deception
from .studies.comparisons.reproduction import reproduce
from .studies.comparisons.responses import best_response, exploitability
from .studies.decisions.placing import place
from .studies.lps.crosscheck import crosscheck
from .studies.lps.inspection import inspect
from .studies.lps.ranges import payoff_range
from .studies.sweeps.sweep import sweep
from .studies.value_curve import value_curve

__version__: str
__all__ = [
    "CheckError",
    "CustomGame",
    "DragError",
    "DragWarning",
    "Edge",
    "Equation",
    "Game",
    "History",
    "InputError",
    "LimitError",
    "MarkovReward",
    "Move",
    "Solution",
    "SolverError",
    "SymbolicLP",
    "attacker_lp",
    "baselines",
    "best_response",
    "best_response_lp",
    "bundled_games",
    "compare",
    "crosscheck",
    "defender_lp",
    "equation",
    "equations",
    "evaluate",
    "exploitability",
    "export",
    "inspect",
    "load",
    "load_solution",
    "minimising_lp",
    "parallel_env",
    "payoff_range",
    "place",
    "play",
    "plots",
    "regrets",
    "reproduce",
    "resume",
    "save_game",
    "simulate",
    "single_stage_lp",
    "solve",
    "solve_model",
    "solvers",
    "stage_lp",
    "sweep",
    "two_stage_lp",
    "value_at",
    "value_curve",
    "value_of_deception",
    "verify",
    "write_report",
]
