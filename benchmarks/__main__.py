"""Runs the benchmark, or some of its sections, and writes its page."""

import argparse
import platform
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path

import matplotlib

import dragpyomo as drag
from benchmarks import (
    cases,
    exact,
    growth,
    placing,
    proofs,
    roads,
    studies,
    threads,
    variants,
    whole_tree,
)
from benchmarks.engines import load_kernels
from benchmarks.page import circumstances, page
from benchmarks.run import Run
from dragpyomo.support.files import write_text

#: Each has a slot of the same name in report.md.
SECTIONS: dict[str, Callable[[Run], str]] = {
    "lp": whole_tree.table,
    "exact": exact.table,
    "small": cases.small,
    "cities": cases.cities,
    "threads": threads.section,
    "roads": roads.section,
    "proofs": proofs.table,
    "variants": variants.table,
    "placing": placing.table,
    "growth": growth.section,
    "loading": studies.loading,
    "sweeps": studies.sweeping,
}


def main(arguments: Sequence[str] | None = None) -> None:
    parser = _parser()
    options = parser.parse_args(arguments)
    if platform.system() != "Linux":
        parser.error("the benchmark needs Linux")
    if "growth" in options.only and not find_spec("pyspiel"):
        parser.error('the section growth needs OpenSpiel: pip install -e ".[dev]"')
    if not options.seconds > 0:
        parser.error("--seconds must be above 0")
    matplotlib.use("Agg")
    with warnings.catch_warnings(action="ignore", category=drag.DragWarning):
        try:
            run = Run(_game_files(options.games), options.seconds, options.output / "images")
            run.images.mkdir(parents=True, exist_ok=True)
        except (drag.DragError, OSError) as error:
            parser.error(str(error))
        _tell("Compiling the kernels, and measuring R")
        load_kernels()
        footer, path = circumstances(run.unit), options.output / "reference" / "benchmark.md"
        path.parent.mkdir(exist_ok=True)
        for name in options.only:
            _tell(f"\n{name}")
            started, earlier = time.monotonic(), path.read_text("utf-8") if path.exists() else ""
            write_text(path, page({name: f"{SECTIONS[name](run)}\n\n{footer}"}, earlier))
            _tell(f"Wrote {name} to {path}, after {time.monotonic() - started:.0f} s.")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    add, names = parser.add_argument, list(SECTIONS)
    add("games", nargs="*", type=Path, metavar="GAMES", help="game files, or folders of them")
    add("--only", nargs="+", choices=names, default=names, metavar="SECTION", help=" ".join(names))
    add("--output", type=Path, default=Path("build"), help="a folder (build)")
    add("--seconds", type=float, default=120, help="the most that one solve may take (120)")
    return parser


def _game_files(paths: Sequence[Path]) -> dict[str, Path]:
    """By name. Each is read now, so that a bad one does not end a long run."""
    files = {}
    for path in paths:
        if not (found := sorted(path.glob("*.toml")) if path.is_dir() else [path]):
            raise drag.InputError(f"{path} holds no .toml file. Give a folder of game files.")
        for file in found:
            drag.load(file)
            files[file.stem] = file
    return files


def _tell(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


if __name__ == "__main__":
    main()
