import pickle
import signal
import sys

import pytest
from numba.core import serialize

import dragpyomo as drag
from dragpyomo.solving.bounds.search.schedule import Schedule
from dragpyomo.support.interrupts import safe_interrupts
from dragpyomo.support.text import figure


class CtrlC:
    def __reduce__(self):
        return signal.raise_signal, (int(signal.SIGINT),)


def interrupt_numba():
    """Press Ctrl-C in the function through which a kernel hands back an array."""
    try:
        serialize._numba_unpickle(object(), pickle.dumps(CtrlC()), b"")
    except KeyboardInterrupt:
        pytest.fail("Under a real kernel, this would have crashed the process.")


def test_an_interrupt_in_numba_stops_the_search_with_its_bounds(monkeypatch):
    advance = Schedule.advance
    monkeypatch.setattr(Schedule, "advance", lambda *given: (interrupt_numba(), advance(*given)))
    solution = drag.solve(drag.load("paper-free"), method="bounds")
    assert solution.stopped == "interrupted" and solution.lower < solution.upper
    assert sys.getprofile() is None
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_an_interrupt_elsewhere_is_raised_at_once():
    with safe_interrupts():
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        assert figure(1.0) == "1"


def test_a_programs_own_handler_is_kept():
    heard = []
    signal.signal(signal.SIGINT, lambda number, _: heard.append(number))
    with safe_interrupts():
        signal.raise_signal(signal.SIGINT)
    assert heard == [signal.SIGINT]
