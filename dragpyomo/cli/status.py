"""The exit statuses."""

from enum import IntEnum


class Status(IntEnum):
    DONE = 0
    #: A solver or a check failed.
    FAILED = 1
    #: The input, an option or the installation is at fault, or a limit refuses the game.
    REFUSED = 2
    #: Stopped before the gap was reached. The bounds printed still hold.
    STOPPED = 3
    INTERRUPTED = 130
