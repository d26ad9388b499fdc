"""Closed, full and narrow streams cost no traceback, and never hide a failure."""

import errno
import io
import os
import subprocess
import sys

import pytest

import dragpyomo as drag
from dragpyomo.cli import main as entry
from dragpyomo.cli.streams import Output, guard_streams
from support import ROOT

posix = pytest.mark.skipif(os.name == "nt", reason="it needs a POSIX shell")
has_full_device = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="it needs /dev/full")
FAILS = "verify depot --horizon 3 --off-path uniform --json"


def shell(words, **pipes):
    command = ["sh", "-c", f'"$0" -m dragpyomo {words}', sys.executable]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | pipes
    result = subprocess.run(command, text=True, check=False, **pipes)
    assert "Traceback" not in result.stderr and "Exception ignored" not in result.stderr
    return result


class Broken(io.StringIO):
    def __init__(self, number):
        super().__init__()
        self.error = OSError(number, os.strerror(number))

    def write(self, _):
        raise self.error


@pytest.fixture
def run(folder, monkeypatch):
    """The whole program in this process, on streams of the test's own. Gives the status."""

    def run(words, **streams):
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
            patch.setattr(sys, "argv", ["dragpyomo", *words.split()])
            for name in ("stdin", "stdout", "stderr"):
                patch.setattr(sys, name, streams.get(name, io.StringIO()))
            entry.run()
        return stop.value.code

    return run


@posix
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_failed_check_exits_1_into_a_closed_pipe(unbuffered, monkeypatch):
    monkeypatch.setenv("PYTHONUNBUFFERED", unbuffered)
    reader, writer = os.pipe()
    os.close(reader)
    result = shell(FAILS, stdout=writer)
    os.close(writer)
    assert result.returncode == 1 and "not perfect" in result.stderr


@pytest.mark.parametrize("number", [errno.EPIPE, errno.EINVAL], ids=["POSIX", "Windows"])
@pytest.mark.parametrize(
    ("words", "status"),
    [("games", 0), ("--help", 0), (FAILS, 1), ("solve paper-slip --time-limit 0", 3)],
)
def test_a_closed_pipe_leaves_the_status_as_it_is(run, number, words, status):
    assert run(words, stdout=Broken(number), stderr=(told := io.StringIO())) == status
    assert "standard output" not in told.getvalue()
    assert run(words, stdout=Broken(number), stderr=Broken(number)) == status


def test_files_are_written_though_the_results_are_lost(run, folder):
    assert run("sensitivity depot --horizon 2 --plot a.svg", stdout=Broken(errno.EPIPE)) == 0
    assert run("solve depot --horizon 2 --save s.json", stdout=None) == 2
    assert (folder / "a.svg").stat().st_size and drag.load_solution("s.json").converged


@pytest.mark.parametrize(("words", "status"), [("solve depot --horizon 2", 2), (FAILS, 1)])
def test_a_full_disk_is_an_error(run, words, status):
    assert run(words, stdout=Broken(errno.ENOSPC), stderr=(told := io.StringIO())) == status
    assert f"standard output: {os.strerror(errno.ENOSPC)}" in told.getvalue()


@posix
@pytest.mark.parametrize(
    ("words", "status", "part"),
    [
        pytest.param("--help >/dev/full", 2, "No space left", marks=has_full_device),
        pytest.param("slove 2>/dev/full", 2, "", marks=has_full_device),
        ("--version >&-", 2, "it is closed"),
        ("--version <&- >&- 2>&-", 2, ""),
        ("--version <&- 2>&-", 0, ""),
    ],
)
def test_real_streams(words, status, part):
    result = shell(words)
    assert result.returncode == status and part in result.stderr


def test_errors_never_join_the_results(run):
    assert run("solve papr", stdout=(shown := io.StringIO()), stderr=None) == 2
    assert not shown.getvalue()


def test_play_ends_when_its_input_or_its_reader_is_gone(run, folder):
    class Endless(io.StringIO):
        def readline(self):
            pytest.fail("It asked for a move at a prompt that nobody saw.")

    class Unreadable(io.StringIO):
        def readline(self):
            raise OSError(errno.EBADF, "Bad file descriptor")

    words, garbled = "play depot --horizon 2", io.TextIOWrapper(io.BytesIO(b"\xff\n"), "utf-8")
    for stdin in (None, Unreadable(), garbled):
        assert run(words, stdin=stdin, stdout=(shown := io.StringIO())) == 0
        assert "You left the game" in shown.getvalue()
    assert run(words, stdin=Endless(), stdout=Broken(errno.EPIPE)) == 0


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp437", "shift_jis"])
def test_mathematics_is_readable_in_any_encoding(run, encoding):
    stdout = io.TextIOWrapper(io.BytesIO(), encoding)
    for words in ["inspect depot 18d --horizon 2", *(f"equations {n}" for n in range(1, 24))]:
        assert run(words, stdout=stdout) == 0
    text = stdout.buffer.getvalue().decode(encoding)
    assert "\\" not in text and "?" not in text
    assert encoding != "ascii" or "l_h <= sum_theta sum_v R_h^theta(u,v)" in text


def test_every_symbol_of_the_commands_has_a_spelling_and_names_lose_nothing(monkeypatch):
    for name in ("stdin", "stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), "ascii"))
    output = guard_streams()
    sources = "".join(path.read_text("utf-8") for path in ROOT.glob("dragpyomo/cli/*.py"))
    print(*(symbol for symbol in set(sources) if not symbol.isascii()), flush=True)
    assert isinstance(output, Output) and b"\\" not in output.buffer.getvalue()
    print("Αθήνα", flush=True)
    assert "Αθήνα" in output.buffer.getvalue().decode("unicode_escape")


@pytest.mark.parametrize(
    ("error", "status", "part"),
    [
        (ZeroDivisionError("oops\nand more"), 1, "unexpectedly (ZeroDivisionError: oops)"),
        (OSError(errno.ENOSPC, "No space", "scratch"), 2, "No space (scratch)"),
    ],
)
def test_an_unforeseen_error_is_short_unless_asked(error, status, part, monkeypatch, capsys):
    def fail():
        raise error

    monkeypatch.setattr(drag, "bundled_games", fail)
    monkeypatch.delenv("DRAGPYOMO_TRACEBACK")
    assert entry.main(["games"]) == status
    told = " ".join(capsys.readouterr().err.split())
    assert part in told and "DRAGPYOMO_TRACEBACK=1" in told
    monkeypatch.setenv("DRAGPYOMO_TRACEBACK", "1")
    with pytest.raises(type(error)):
        entry.main(["games"])
