"""The exit statuses."""

from enum import IntEnum


class Status(IntEnum):
    DONE = 0
    #: A solver, a check or the program itself failed.
    FAILED = 1
    #: The input, an option or the installation is at fault, a write failed, or a limit was passed.
    REFUSED = 2
    #: Stopped before the gap was reached. The bounds printed still hold.
    STOPPED = 3
    INTERRUPTED = 130
