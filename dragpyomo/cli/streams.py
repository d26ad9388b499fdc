"""Standard streams that may be closed, full, cut off by their reader, or short of characters."""

import codecs
import errno
import io
import os
import sys
from contextlib import suppress
from typing import Any, TextIO

# Windows reports a pipe with no reader as an invalid argument.
_READER_LEFT = (errno.EPIPE, errno.EINVAL)
_SPELLINGS = {
    **{"α": "alpha", "γ": "gamma", "δ": "delta", "η": "eta", "θ": "theta", "Θ": "Theta"},
    **{"σ": "sigma", "τ": "tau", "ℓ": "l", "Σ": "sum", "∞": "inf", "′": "'", "ᵀ": "^T"},
    **{"≤": "<=", "≥": ">=", "−": "-", "–": "-", "±": "+/-", "·": "*", "×": "*"},
    **{"→": "->", "…": "..."},
}
_SPELL_OUT = "dragpyomo.spell_out"


class Output:
    """A stream that never fails, so that a command still writes its files and has its status."""

    def __init__(self, stream: TextIO | None) -> None:
        #: Why text was lost. A reader that leaves, such as head, has all that it wants.
        self.fault: OSError | None = None
        self._is_closed = stream is None
        self._stream = stream or _nowhere()
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_SPELL_OUT)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            if self._is_closed and text:
                raise OSError(errno.EBADF, "it is closed")
            self._stream.write(text)
        except OSError as error:
            self._give_up(error)
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            self._give_up(error)

    def _give_up(self, error: OSError) -> None:
        if not isinstance(error, BrokenPipeError) and error.errno not in _READER_LEFT:
            self.fault = error
        broken, self._stream, self._is_closed = self._stream, _nowhere(), False
        # Python flushes what is left in the buffer as it exits, and that must not fail too.
        with suppress(OSError, AttributeError):
            os.dup2(self._stream.fileno(), broken.fileno())
        if self is sys.stdout:  # Nobody can answer a prompt that nobody sees.
            sys.stdin = io.StringIO()


def guard_streams() -> Output:
    """Make all three streams safe for the rest of the process. Returns standard output."""
    codecs.register_error(_SPELL_OUT, _spell_out)
    # Otherwise the next file to be opened would take a closed stream's number, and its text.
    while (number := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(number, True)
    os.close(number)
    sys.stdin = sys.stdin or io.StringIO()
    if isinstance(sys.stdin, io.TextIOWrapper):
        sys.stdin.reconfigure(errors="replace")
    sys.stdout, sys.stderr = output, _ = Output(sys.stdout), Output(sys.stderr)
    return output


def _nowhere() -> TextIO:
    return open(os.devnull, "w", encoding="utf-8", errors="replace")  # noqa: PTH123


def _spell_out(error: UnicodeError) -> tuple[str | bytes, int]:
    """Our symbols in ASCII. A word in another script is escaped whole, and so loses nothing."""
    assert isinstance(error, UnicodeEncodeError)
    symbols = error.object[error.start : error.end]
    if set(symbols) <= set(_SPELLINGS):
        return "".join(map(_SPELLINGS.__getitem__, symbols)), error.end
    return codecs.backslashreplace_errors(error)
