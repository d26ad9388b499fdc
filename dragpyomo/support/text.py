"""Small pieces of the messages that people read."""

import difflib
import json
import re
import reprlib
import shlex
import shutil
import sys
import textwrap
from collections.abc import Collection, Iterable
from decimal import Decimal
from itertools import islice

from dragpyomo.errors import InputError

#: Stands in for a space while text is folded. `printable` keeps it out of users' text.
UNBREAKABLE_SPACE = "\ue000"
_WHOLE = re.compile(
    r'"[^"\n]{1,60}"'
    r"|(?:[-+] (?:[\d.e+-]+ )?)?\b\w{1,20}\[[^]\n]{1,70}]"  # A term of algebra.
    r"|(?:[=≤≥]|\b(?:gap|VoD|lat|lon)) -?\d(?:[\d.]*% to )?"  # A figure with its label.
)
_PIP_COMMAND = " -m pip install "
_PLAIN_ON_WINDOWS = re.compile(r"[\w.:/\\+~-]+")


def printable(text: str) -> str:
    """Escape whatever a terminal would obey instead of showing."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def excerpt(value: object) -> str:
    """A user's value, quoted and cut to a length that suits a message."""
    if isinstance(value, str):
        cut = value if len(value) <= 60 else value[:57] + "..."
        return printable(json.dumps(cut, ensure_ascii=False))
    if isinstance(value, int) and abs(value) > 10**18:
        return f"{Decimal(value):.1e}"
    return printable(reprlib.repr(value))


def listed(names: Collection[str], most: int = 8) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(excerpt, islice(names, most))) + rest


def suggestion(wrong: object, valid: Iterable[str]) -> str:
    """The nearest valid names, or else the first few."""
    names = list(valid)
    # difflib is slow, and a suggestion is not worth a long wait on a city's nodes.
    folded = {name.casefold(): name for name in names[:20_000]}
    typed = str(wrong).casefold()[:100]
    if near := difflib.get_close_matches(typed, folded, n=3):
        # Others are worth offering only if they are as near as the first.
        best = difflib.SequenceMatcher(None, near[0], typed).ratio()
        near = difflib.get_close_matches(typed, near, n=3, cutoff=best - 0.01)
        return f"Did you mean {' or '.join(excerpt(folded[name]) for name in near)}?"
    return f"Choose from {listed(names, 12)}." if names else "There is none to choose from."


def one_of(what: str, value: object, valid: Collection[str]) -> str:
    """The value itself, once it is known to be one of the valid names."""
    if isinstance(value, str) and value in valid:
        return value
    raise InputError(f"{what}: {excerpt(value)} is unknown. {suggestion(value, valid)}")


def count(number: int) -> str:
    return f"{number:,}" if number < 10**9 else f"{Decimal(number):.1e}".replace("+", "")


def figure(value: float, digits: int = 6) -> str:
    """A number to so many significant digits, with no negative zero."""
    return f"{value + 0.0:.{digits}g}"


def decimals(value: float, beside: float = 0.0, separator: str = "") -> str:
    """Three decimals, unless they would hide both it and the figure that it stands `beside`."""
    is_small = 1e-9 < max(abs(value), abs(beside)) < 0.1
    return figure(value, 3) if is_small or abs(value) >= 1e12 else f"{value:z{separator}.3f}"


def counted(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'s' * (amount != 1)}"


def unbreakable(text: str) -> str:
    """Printable text in which no short quoted name, term or labelled figure can be folded."""
    return _WHOLE.sub(lambda whole: whole[0].replace(" ", UNBREAKABLE_SPACE), printable(text))


def wrapped(text: str, indent: str = "") -> str:
    """Printable text, folded to the terminal with each line's own indent kept."""
    width, lines = shutil.get_terminal_size().columns - 1, []
    for line in unbreakable(text).split("\n"):
        if _PIP_COMMAND in line:  # It could not be pasted if it were folded.
            lines.append(line)
            continue
        hanging = indent or "    " * line.startswith(" ")
        folded = textwrap.wrap(
            line, width, subsequent_indent=hanging, break_long_words=False, break_on_hyphens=False
        )
        lines += folded or [""]
    return "\n".join(lines).replace(UNBREAKABLE_SPACE, " ")


def abridged(fraction: str, most: int = 60) -> str:
    """A fraction's text, or only its size if that is too long to read."""
    return fraction if len(fraction) <= most else f"a fraction of {len(fraction):,} characters"


def command_line(*words: str) -> str:
    """A command that a user can paste into their own shell."""
    on_windows = sys.platform == "win32"
    return " ".join(map(_quoted_for_windows if on_windows else shlex.quote, words))


def _quoted_for_windows(word: str) -> str:
    """`subprocess.list2cmdline` quotes spaces alone, and leaves & or a comma to the shell."""
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    # Backslashes are special only before a quote, the closing one included.
    doubled = re.sub(r'(\\+)(?="|\Z)', r"\1\1", word)
    return '"' + doubled.replace('"', r"\"") + '"'
