"""`play`: a person takes one side against the equilibrium."""

from argparse import Namespace

import dragpyomo as drag
from dragpyomo.cli.inputs import solution_of
from dragpyomo.support.values import as_whole, checked


def play(options: Namespace) -> None:
    seed = None if options.seed is None else checked("--seed", as_whole, options.seed)
    drag.play(solution_of(options), options.side, asset=options.asset, seed=seed)
