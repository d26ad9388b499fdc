"""Compressed files, unpacked to a scratch folder under the same size limits as plain ones."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO, Any

from dragpyomo.errors import DragError, InputError, LimitError, warn
from dragpyomo.io.networks.formats.other_formats import refuse_suffix
from dragpyomo.support.files import MEGABYTE, check_readable
from dragpyomo.support.limits import MAX_LARGE_FILE_MEGABYTES
from dragpyomo.support.text import excerpt, listed, one_of

_OPENERS: dict[str, Callable[[Path], Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
#: What the decompressors raise on a damaged, encrypted or unsupported file.
_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
)
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


@contextmanager
def unpacked(
    path: Path, limits: Mapping[str, int], layer: str | None, of_nodes: bool = False
) -> Iterator[Path]:
    """The plain file that `path` is or holds. `limits` are the megabytes allowed, by suffix."""
    suffix = path.suffix.lower()
    if suffix not in (*_OPENERS, ".zip"):
        check_readable(path, _limit(path.name, limits))
        yield path
        return
    check_readable(path, MAX_LARGE_FILE_MEGABYTES)
    with TemporaryDirectory() as scratch:
        try:
            if suffix == ".zip":
                plain = _unzip(path, Path(scratch), limits, layer, of_nodes)
            else:
                plain, limit = Path(scratch, path.stem), _limit(path.stem, limits)
                with _OPENERS[suffix](path) as stream:
                    _copy(path.name, stream, plain, limit)
        except DragError:
            raise
        except _DAMAGE as error:
            raise InputError(f"Cannot unpack {path.name}: {error}. Get a fresh copy.") from None
        yield plain


def check_unzipped_size(subject: str, members: Collection[zipfile.ZipInfo], limit: int) -> None:
    # zipfile never returns more than a member declares.
    if sum(member.file_size for member in members) > limit * MEGABYTE:
        raise _too_large(subject, limit)


def _limit(name: str, limits: Mapping[str, int]) -> int:
    suffix = Path(name).suffix.lower()
    return limits[suffix] if suffix in limits else refuse_suffix(name, limits)


def _unzip(
    path: Path, folder: Path, limits: Mapping[str, int], layer: str | None, of_nodes: bool
) -> Path:
    with zipfile.ZipFile(path) as archive:
        members = {PurePosixPath(m.filename.replace("\\", "/")): m for m in archive.infolist()}
        chosen = _choose(path.name, members, limits, layer, of_nodes)
        wanted = [chosen]
        if chosen.suffix.lower() == ".shp":
            siblings = (name for name in members if name.suffix.lower() in SHAPEFILE_PARTS)
            wanted = [name for name in siblings if name.with_suffix("") == chosen.with_suffix("")]
        limit = limits[chosen.suffix.lower()]
        check_unzipped_size(path.name, [members[name] for name in wanted], limit)
        for name in wanted:
            with archive.open(members[name]) as stream:
                # A member's folders are dropped, so it cannot be written outside the scratch one.
                _copy(path.name, stream, folder / name.name.replace(":", "_"), limit)
    return folder / chosen.name.replace(":", "_")


def _choose(
    subject: str,
    names: Collection[PurePosixPath],
    limits: Mapping[str, int],
    layer: str | None,
    of_nodes: bool,
) -> PurePosixPath:
    known = [n for n in names if n.suffix.lower() in limits and not n.name.startswith(".")]
    # An .xml file beside any other describes it, as a shapefile's does.
    known = [n for n in known if not _may_be_metadata(n) or layer == n.name] or known
    if named := [name for name in known if layer in (name.stem, name.name, str(name))]:
        known = named
    elif layer is not None and all(name.suffix.lower() != ".gpkg" for name in known):
        one_of("layer", layer, [name.name for name in known])
    # A .txt file beside any other is a read-me.
    known = [name for name in known if name.suffix.lower() != ".txt"] or known
    # GMNS, TNTP and OSMnx all keep the nodes in a file of their own, and call it so.
    fitting = [name for name in known if ("node" in name.stem.lower()) == of_nodes]
    if len(fitting) == 1 < len(known):
        content = "nodes" if of_nodes else "edges"
        warn(f"The {content} are from {excerpt(fitting[0].name)} in {subject}.")
        return fitting[0]
    if not known:
        raise InputError(f"{subject} holds no network file. Unpack it and name the file itself.")
    if len(known) > 1:
        fix = "Unpack the table of nodes." if of_nodes else 'Set layer = "..." to choose one.'
        raise InputError(f"{subject} holds {listed([*map(str, known)])}. {fix}")
    return known[0]


def _may_be_metadata(name: PurePosixPath) -> bool:
    lower = name.name.lower()
    return lower.endswith(".xml") and not lower.endswith((".osm.xml", ".graphml.xml"))


def _copy(subject: str, stream: IO[bytes], target: Path, limit: int) -> None:
    with target.open("wb") as file:
        while block := stream.read(MEGABYTE):
            file.write(block)
            if file.tell() > limit * MEGABYTE:
                raise _too_large(subject, limit)


def _too_large(subject: str, limit: int) -> LimitError:
    return LimitError(
        f"{subject} unpacks to more than {limit} MB, which is the limit. "
        "Cut it down to the part that the game needs."
    )
