"""Reading text as people save it, and writing files so that nothing is lost."""

import codecs
import os
import re
import secrets
import shutil
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dragpyomo.errors import InputError, LimitError, UnsavedWarning, WriteError, warn
from dragpyomo.support.text import excerpt

PathLike = str | os.PathLike[str]
MEGABYTE = 2**20

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_XML_ENCODING = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_LONG_RUN = re.compile(r"([^\0-\x7f]{200})")
_SAVE_AS_UTF8 = "Save the file as UTF-8."


def read_text(
    path: Path, max_megabytes: int, encoding: str | None = None, remedy: str = _SAVE_AS_UTF8
) -> str:
    """The file's text with Unix line ends. A byte-order mark overrules `encoding`."""
    check_readable(path, max_megabytes)
    text = _decode(path.read_bytes(), path, encoding, remedy)
    if "\0" in text:
        raise InputError(f"{path.name} is not a text file. Save it as UTF-8 text.")
    return re.sub(r"\r\r?\n|\r", "\n", text).lstrip("\ufeff").removesuffix("\x1a")


def check_readable(path: Path, max_megabytes: int) -> None:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file. Give the path of a file.")
        size = path.stat().st_size
        if size > max_megabytes * MEGABYTE:
            raise LimitError(
                f"{path} is {size / MEGABYTE:,.0f} MB, and the limit is {max_megabytes} MB. "
                "Cut it down to the part that the game needs."
            )
        path.open("rb").close()
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"Cannot read {path}: {reason_for(error)}. Check the path.") from None


def composed(text: str) -> str:
    """The text with é one character however it was typed (NFC), so that equal names match."""
    if text.isascii():
        return text
    # It goes in pieces, since a long run of accents takes quadratic time.
    return "".join(unicodedata.normalize("NFC", piece) for piece in _LONG_RUN.split(text))


def _decode(data: bytes, path: Path, named: str | None, remedy: str) -> str:
    if named and not _is_text_encoding(named):
        raise InputError(
            f"encoding: {excerpt(named)} is unknown. "
            'Give a name such as "gbk", "shift_jis" or "cp1251".'
        )
    encoding = _marked_encoding(data) or named
    if not encoding and (declared := _declared_encoding(data)):
        # An editor may have saved the file anew and left its declaration behind.
        with suppress(UnicodeError):
            return data.decode(declared)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    # A file that is UTF-8 but for a few bytes is damaged, and Windows-1252 would not be right.
    if encoding is None and b"\0" not in data and data.decode(errors="ignore").isascii():
        with suppress(UnicodeError):
            text = data.decode("cp1252")
            warn(
                f"{path.name} is not UTF-8 (line {line}), so it was read as Windows-1252. "
                f"Are its letters wrong? {remedy}"
            )
            return text
    kind = f"{encoding} text" if encoding else "text"
    raise InputError(f"{path.name}, line {line}: this is not readable {kind}. {remedy}")


def _is_text_encoding(name: str) -> bool:
    """Python's codecs include some that are no character sets."""
    try:
        "a".encode(name)
        return not re.search("idna|punycode|escape|utf-7", codecs.lookup(name).name)
    except (LookupError, ValueError):
        return False


def _declared_encoding(data: bytes) -> str | None:
    """What an XML declaration says, unless the way it is itself written proves that wrong."""
    declaration = _XML_ENCODING.match(data[:1_000].lstrip())
    name = declaration[1].decode() if declaration else ""
    return name if _is_text_encoding(name) and "<?xml".encode(name) == b"<?xml" else None


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows as a zero in every other byte.
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > len(data[:200]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def check_writable(path: PathLike) -> None:
    """Refuse a hopeless destination before long work is spent on it."""
    try:
        target = Path(path)
        with suppress(FileNotFoundError):
            target.stat()
    except TypeError:
        raise InputError(f"{excerpt(path)} is not a path. Give a file name.") from None
    except (OSError, ValueError) as error:
        raise WriteError(f"Cannot write {path}: {reason_for(error)}. Check the path.") from None
    if os.path.exists(target) and not target.is_file():
        raise WriteError(f"Cannot write {target}: it is not a regular file. Give a file name.")
    if not (os.path.isdir(target.parent) and os.access(target.parent, os.W_OK)):
        raise WriteError(
            f"Cannot write {target}: its folder is missing or read-only. "
            "Create the folder, or choose another."
        )


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A scratch file that takes the place of `path` only once it is complete."""
    check_writable(path)
    target = Path(path).resolve()
    scratch = target.with_name(f".{secrets.token_hex(6)}{target.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise WriteError(
            f"Cannot write {path}: {reason_for(error)}. Choose another place or free some space."
        ) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def keeping_the_answer() -> Iterator[None]:
    """Turn a failure to write into a warning, so that the work can still be returned."""
    try:
        yield
    except WriteError as error:
        warn(f"The answer was not saved. {error}", UnsavedWarning)


def reason_for(error: Exception) -> str:
    """The system's words for a fault, without its number."""
    return str(getattr(error, "strerror", None) or error)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
