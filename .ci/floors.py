"""Test the package on the oldest release of each dependency that pyproject.toml allows.

Run it with the oldest Python that the package supports, since old releases have no newer wheels.
Arguments go to pytest, in place of the usual tests.
"""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXTRAS = ["dask", "geo", "learning"]
# The readers, and the search on graphs with cycles, lean hardest on their libraries.
TESTS = [".ci/smoke.py", "tests/io", "tests/solving/test_no_deadline.py"]
# A faulty release may hang, as SciPy 1.13.0 does on a graph with parallel arcs.
MOST_SECONDS = 480


def pinned(requirement: str) -> str:
    if not (match := re.fullmatch(r"([^<>=;,]+)>=([\d.]+)(,[^;]*)?(;.*)?", requirement)):
        sys.exit(f"pyproject.toml: {requirement} has no floor. Write it as name>=version.")
    return f"{match[1]}=={match[2]}{match[4] or ''}"


def main() -> int:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    optional = [each for extra in EXTRAS for each in project["optional-dependencies"][extra]]
    pins = [pinned(requirement) for requirement in project["dependencies"] + optional]
    print("The floors:", *pins, flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        venv.create(scratch, with_pip=True)
        python = str(Path(scratch, "bin", "python"))
        install = [python, "-m", "pip", "install", "--quiet", "--no-compile", "--only-binary=:all:"]
        if status := subprocess.call([*install, *pins, "hypothesis", "pytest"]):
            return status
        test = [python, "-m", "pytest", "--quiet", "-p", "no:cacheprovider"]
        # The checkout's own cache of kernels belongs to the newest Numba.
        settings = {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(Path(scratch, "kernels"))}
        test += sys.argv[1:] or ["--no-skips", *TESTS]
        return subprocess.call(test, cwd=ROOT, env=os.environ | settings, timeout=MOST_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
