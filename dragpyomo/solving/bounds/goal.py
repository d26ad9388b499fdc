"""What a search is asked for."""

from collections.abc import Callable
from dataclasses import dataclass

from dragpyomo.solving.bounds.play.profile import BoundsProfile
from dragpyomo.solving.summary import Summary

Result = tuple[Summary, BoundsProfile]


@dataclass(frozen=True)
class Goal:
    gap: float
    #: By `time.monotonic`.
    deadline: float
    memory_limit: float
    checkpoint: Callable[[Result], None] | None
