"""The program's entry: it runs one command, and turns errors into messages and exit statuses."""

import gc
import os
import shutil
import sys
import threading
import warnings
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from typing import NoReturn

from dragpyomo.cli.parser import Status, build_parser
from dragpyomo.cli.streams import guard_streams
from dragpyomo.errors import CheckError, DragError, DragWarning, Notice, SolverError
from dragpyomo.support.files import reason_for
from dragpyomo.support.interrupts import safe_interrupts
from dragpyomo.support.text import wrapped

_TRACEBACK = "DRAGPYOMO_TRACEBACK"
_LONGEST_CAUSE = 300


def main(arguments: Sequence[str] | None = None) -> int:
    with safe_interrupts(), warnings.catch_warnings(action="default", category=DragWarning):
        tell_once = cache(_tell)
        warnings.showwarning = lambda message, category, *_, **__: tell_once(
            f"{'Note' if category is Notice else 'Warning'}: {message}"
        )
        try:
            return _run_command(arguments)
        except DragError as error:
            _tell(f"Error: {error}")
            return Status.FAILED if isinstance(error, SolverError | CheckError) else Status.REFUSED
        except MemoryError:
            _tell("Error: the machine ran out of memory. Lower the horizon or the limits.")
            return Status.REFUSED
        except KeyboardInterrupt:
            _tell("Interrupted.")
            return Status.INTERRUPTED
        except Exception as error:
            if os.environ.get(_TRACEBACK, "") not in ("", "0"):
                raise
            _tell(f"Error: {_unforeseen(error)}\nTo see where, set {_TRACEBACK}=1 and run again.")
            return Status.REFUSED if isinstance(error, OSError) else Status.FAILED


def run() -> NoReturn:
    output = guard_streams()
    try:
        status = main()
    except SystemExit as stop:  # From argparse, after its help or its error.
        status = int(stop.code or 0)
    output.flush()
    if output.fault:
        reason = reason_for(output.fault)
        _tell(f"Error: Cannot write to standard output: {reason}. Send the results elsewhere.")
        if status in (Status.DONE, Status.STOPPED):
            status = Status.REFUSED
    if status == Status.INTERRUPTED and threading.active_count() > 1:
        # HiGHS may not have stopped yet, and an orderly exit would wait for it.
        os._exit(status)
    gc.freeze()  # Collecting a large model on the way out would take seconds.
    sys.exit(status)


def _run_command(arguments: Sequence[str] | None) -> int:
    parser = build_parser()
    options = parser.parse_args(arguments)
    if options.command is None:
        parser.print_help()
        return Status.DONE
    # Commands load on demand, so that --help needs no scientific library.
    command = getattr(import_module(f"dragpyomo.cli.{options.module}"), options.command)
    return command(options) or Status.DONE


def _unforeseen(error: Exception) -> str:
    if isinstance(error, OSError):
        place = f" ({error.filename})" if error.filename else ""
        return f"the system reported a fault: {reason_for(error)}{place}."
    cause = f"{type(error).__name__}: {error}".partition("\n")[0][:_LONGEST_CAUSE]
    return f"dragpyomo failed unexpectedly ({cause}). This is probably a bug."


def _tell(message: str) -> None:
    sys.stdout.flush()  # Where both streams go to one place, the results come first.
    if sys.stderr.isatty():
        # A status line may be showing.
        sys.stderr.write(f"\r{'':{shutil.get_terminal_size().columns - 1}}\r")
    print(wrapped(message), file=sys.stderr, flush=True)
