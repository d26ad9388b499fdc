"""What the threads of the trials share, and what each keeps to itself."""

import numpy as np

from dragpyomo.solving.bounds.fields.basin import Basin
from dragpyomo.solving.bounds.fields.fields import Fields
from dragpyomo.solving.bounds.fields.pricing import Copies
from dragpyomo.solving.bounds.fields.splits import Split
from dragpyomo.solving.bounds.guarantees.store import Store
from dragpyomo.solving.bounds.records import Records
from dragpyomo.solving.bounds.shared_cuts.shelves import Shelves
from dragpyomo.solving.bounds.structs import Struct
from dragpyomo.support.arrays import Flags, Floats, Indices

#: A node of a trial's path: a state, the known belief that is nearest its own, and whether that is
#: too far off to stand for it. The trial has still to step down from a node that is open.
NODE = np.dtype([("state", np.int64), ("number", np.int64), ("is_new", bool), ("is_open", bool)])
#: Whose z a trial follows. One that rehearses follows the cuts' σ too, and leaves the fields alone.
FOLLOWS_FIELDS, FOLLOWS_CUTS, REHEARSES = range(3)
_LONGEST_TRIAL, _RECENT_BELIEFS = 10_000, 40


class Round(Struct):
    """A spell of work for all the threads. Between rounds, Python has the tables to itself."""

    #: Where play opens, the number of the prior, and the gap there at which to stop.
    root: int
    prior: int
    target: float
    #: About how much the value changes from one corner of the beliefs to another.
    slope: float
    #: The steps, the work and the trials so far, each as one number that threads can add to.
    steps: Indices
    work: Indices
    trials: Indices
    #: The round ends at so many steps, so much work or so many beliefs, or if the alarm is set.
    most_steps: int
    most_work: int
    most_beliefs: int
    alarm: Indices
    #: The beliefs in the order in which to retry their strategies, and the turns taken so far.
    to_retry: Indices
    retried: Indices
    #: By form: the count of trials when one last came to it.
    visited_at: Indices
    #: By state: whether the Attacker can be sure of ending the game, and is on a free loop.
    is_safe: Flags
    is_free: Flags
    #: The share of the trials that rehearse.
    rehearsals: float

    def __init__(self, store: Store) -> None:
        self.root, self.prior, self.is_safe = store.state, store.prior_number, store.blind.is_safe
        self.slope = float(np.ptp(store.blind.promises[:, store.state])) or 1.0
        self.steps, self.work, self.trials, self.alarm, self.retried = np.zeros((5, 64), np.int64)[
            :, :1
        ]
        self.to_retry, self.is_free = np.zeros(1, np.int64), np.zeros(len(store.graph), bool)
        self.visited_at = np.full(len(store.graph.first_move), np.iinfo(np.int64).min)
        self.is_free[store.fields.free] = True


class Walker(Struct):
    """One thread's trials. A trial that a round cuts short goes on in the next."""

    round: Round
    fields: Fields
    shelves: Shelves
    basin: Basin
    split: Split
    #: The path so far, with a belief for each of its first `depth` nodes.
    path: Records
    beliefs: Floats
    depth: int
    #: The state and the number of each of the first `length` nodes that the trial has left.
    trail: Indices
    length: int
    manner: int
    #: The share of its σ that a rehearsal takes from the cuts.
    trust: float
    #: Whether it is turning back only because it is going round a free loop.
    is_circling: bool
    #: The root's gap when it began. That times the coarseness sets what counts as small.
    root_gap: float
    coarseness: float
    has_gained: bool
    #: The beliefs that were of use in the latest splits, in a ring.
    recent: Indices
    next_recent: int
    #: What may still be spent on retrying old strategies, and on flooding free loops.
    retry_credit: float
    lifting_credit: float
    stage_lps: int
    #: For the present node: the z to follow, and by move the σ to follow and guesses at its payoff
    #: from each bound. Then room for a list of moves, for two beliefs, and for a number for each.
    z: Floats
    sigma: Floats
    lowers: Floats
    uppers: Floats
    moves: Indices
    posterior: Floats
    known: Floats
    scratch: Floats

    def __init__(self, round_: Round, shelves: Shelves, copies: Copies) -> None:
        self.round, self.shelves, self.fields = round_, shelves, shelves.fields
        self.basin, self.split = Basin(self.fields), Split(copies, round_.alarm)
        self.path = np.zeros(_LONGEST_TRIAL + 1, NODE)
        self.trail = np.zeros(_LONGEST_TRIAL, np.int64)
        self.beliefs = np.zeros((len(self.path), self.fields.types))
        self.coarseness, self.has_gained = 1.0, True
        self.recent, self.z = np.zeros(_RECENT_BELIEFS, np.int64), np.zeros(self.split.z.shape)
        self.sigma, self.lowers, self.uppers = np.zeros((3, len(self.split.sigma)))
        self.moves = np.zeros(len(self.sigma), np.int64)
        self.posterior, self.known = np.zeros((2, self.fields.types))
        self.scratch = np.zeros(len(self.fields.values) + 64)
