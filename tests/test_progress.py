import io
import threading

import pytest

from dragpyomo.support import progress


class Screen(io.StringIO):
    def __init__(self, is_terminal):
        super().__init__()
        self.isatty, self.written = lambda: is_terminal, threading.Event()

    def write(self, text):
        if "games" in text:
            self.written.set()
        return super().write(text)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_long_work_shows_a_line_that_only_a_terminal_erases(monkeypatch, is_terminal):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr("sys.stderr", screen := Screen(is_terminal))
    status = progress.Progress(enabled=True)
    status.message = progress.bar(1, 3, "games")
    with status:
        assert screen.written.wait(60)
    assert "[######..............] 1 of 3 games" in screen.getvalue()
    assert screen.getvalue().endswith(" \r" if is_terminal else "games\n")
    assert ("\r" in screen.getvalue()) == is_terminal


def test_a_log_does_not_repeat_itself(monkeypatch):
    monkeypatch.setattr("sys.stderr", screen := Screen(is_terminal=False))
    status, messages = progress.Progress(enabled=True), iter("aaabb")

    def wait(_):
        status.message = next(messages, "")
        return not status.message

    monkeypatch.setattr(status._done, "wait", wait)
    with status:
        pass
    assert [line[-1] for line in screen.getvalue().splitlines()] == ["a", "b"]
