"""Limits on a game's size. They lie well above real use, and stop runaway input early."""

from dragpyomo.errors import LimitError

MAX_NODES = 1_000_000
MAX_EDGES = 2_000_000
MAX_HORIZON = 10_000
MAX_ASSETS = 100
MAX_TYPES = 100
MAX_ALLOCATIONS = 1_000
MAX_STATES = 1_000_000
MAX_MOVES = 10_000
MAX_SIGNALS = 1_000
MAX_NAME_LENGTH = 1_000
MAX_MAGNITUDE = 1e100
MAX_NESTING = 32
MAX_COLUMNS = 20_000
MAX_CELLS = 100_000_000
MAX_XML_TAGS = 30_000_000
MAX_FILE_MEGABYTES = 64
#: For the formats that spend many bytes on an edge: XML and GIS files.
MAX_LARGE_FILE_MEGABYTES = 256


def check_size(subject: str, what: str, number: int, limit: int) -> None:
    if number > limit:
        raise LimitError(
            f"{subject} has more than {limit:,} {what}, which is the limit. "
            "Cut it down to the part that the game needs."
        )
