"""`report`: one page to send to a colleague."""

from argparse import Namespace
from pathlib import Path

import dragpyomo as drag
from dragpyomo.cli.inputs import solution_of, status_of
from dragpyomo.cli.screen import say
from dragpyomo.cli.writing import value_shown_on_failure
from dragpyomo.errors import InputError
from dragpyomo.support.files import check_writable
from dragpyomo.support.text import command_line

_NOT_FLAGS = ("command", "module", "game", "output")


def report(options: Namespace) -> int:
    if Path(options.output).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--output: {options.output} is not a web page's name. End it in .html.")
    check_writable(options.output)
    solution = solution_of(options)
    with value_shown_on_failure(solution):
        wanted, command = not options.no_baselines, _command(options)
        drag.write_report(
            solution, options.output, baselines=wanted, command=command, progress=True
        )
    say(f"Wrote {options.output}.")
    return status_of(solution)


def _command(options: Namespace) -> str:
    """The command as it was given, but with no folders: the page is for other people."""
    words = ["dragpyomo", "report", Path(options.game).name]
    for name, given in vars(options).items():
        if name in _NOT_FLAGS or given is None or given is False:
            continue
        for value in given if isinstance(given, list) else [given]:
            words.append(f"--{name.replace('_', '-')}")
            if value is not True:
                text = str(value)
                words.append(text.removesuffix(".0") if isinstance(value, float) else text)
    return command_line(*words, "--output", Path(options.output).name)
