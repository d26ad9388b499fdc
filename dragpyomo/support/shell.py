"""Commands that a user can paste into their own shell."""

import re
import shlex
import sys

_PLAIN_ON_WINDOWS = re.compile(r"[\w.:/\\+~-]+")


def command_line(*words: str) -> str:
    on_windows = sys.platform == "win32"
    return " ".join(map(_quoted_for_windows if on_windows else shlex.quote, words))


def _quoted_for_windows(word: str) -> str:
    """`subprocess.list2cmdline` quotes spaces alone, and leaves & or a comma to the shell."""
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    # Backslashes are special only before a quote, the closing one included.
    doubled = re.sub(r'(\\+)(?="|\Z)', r"\1\1", word)
    return '"' + doubled.replace('"', r"\"") + '"'
