"""What the two searches share: a path of visits, each a state and a belief to back up (8) at.

Once a state is backed up, its gap is at most the average gap of its children under the upper LP's
z and the lower LP's σ. So both searches step into children that add much to that average.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

from dragpyomo.solving.bounds.store import Store
from dragpyomo.solving.bounds.witnesses import posteriors
from dragpyomo.support.arrays import Floats


@dataclass(slots=True)
class Visit:
    """A state and a belief, the bounds there, and the gap to bring them within."""

    state: int
    belief: Floats
    lower: float
    upper: float
    target: float = 0.0
    #: How many more times the search may step down from here.
    children_left: int = 1

    @property
    def gap(self) -> float:
        return self.upper - self.lower


class Search(ABC):
    """Each `step` solves one state's two LPs. The store's bounds are true after every one."""

    def __init__(self, store: Store) -> None:
        self.store, self.path = store, list[Visit]()
        self.stage_lps = 0
        #: Whether whole rounds go by with no gain, so that going on is of no use.
        self.is_stuck = False

    @property
    def work(self) -> float:
        """What the search has cost, counted in small LPs, so that no clock decides its course."""
        return self.stage_lps

    @abstractmethod
    def take_over(self) -> None:
        """Get ready to go on from what the other search has found."""

    def step(self, final_target: float) -> None:
        """Back up the path's last visit, and then go down to a child or back to its parent."""
        store = self.store
        if not self.path:
            root = Visit(store.state, store.prior, store.lower()[0], store.upper()[0])
            self._open(root, final_target)
            self.path.append(root)
        visit = self.path[-1]
        z, sigma = self._back_up(visit)
        self.stage_lps += 2
        is_open = visit.children_left and visit.gap > visit.target
        if is_open and (child := self._child(visit, z, sigma)):
            visit.children_left -= 1
            self.path.append(child)
        else:
            self.path.pop()

    def refresh(self) -> None:
        """Carry what has been learnt below up to the root."""
        for visit in reversed(self.path):
            self._back_up(visit)
            self.stage_lps += 2

    @abstractmethod
    def _open(self, root: Visit, final_target: float) -> None:
        """Begin a round."""

    @abstractmethod
    def _back_up(self, visit: Visit) -> tuple[Floats, Floats]:
        """Tighten both bounds, and return the upper LP's z and the lower LP's σ."""

    @abstractmethod
    def _child(self, visit: Visit, z: Floats, sigma: Floats) -> Visit | None:
        """Where to go next from a visit, or None to turn back."""

    def _successors(
        self, state: int, z: Floats, sigma: Floats
    ) -> Iterator[tuple[int, float, Floats]]:
        """The state, the chance and the belief after each successor that can happen."""
        choice = self.store.choices[state]
        numbers, chances, beliefs = posteriors(
            choice.likelihood, choice.move, choice.posed_chances, z, sigma
        )
        states = choice.child[numbers].tolist()
        return zip(states, chances.tolist(), beliefs, strict=True)
