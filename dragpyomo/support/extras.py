"""The optional extras, and how to install one."""

import json
import sys
from contextlib import suppress
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from dragpyomo.errors import InputError
from dragpyomo.support.text import command_line

#: What each extra installs, by the names that both pip and `import` take.
_LIBRARIES = {
    "dask": ("dask", "distributed"),
    "geo": ("osmnx", "pyogrio", "pyproj", "shapely"),
    "learning": ("gymnasium", "pettingzoo"),
}


def has_extra(extra: str) -> bool:
    return all(map(find_spec, _LIBRARIES[extra]))


def require_extra(subject: str, extra: str) -> None:
    if not has_extra(extra):
        raise InputError(f"{subject} needs the {extra} extra. Run:\n{install_command(extra)}")


def install_command(extra: str) -> str:
    """The project is not on PyPI, so pip is pointed at the place that it came from."""
    pip = [sys.executable, "-m", "pip", "install"]
    checkout = Path(__file__).parents[2]
    if (checkout / "pyproject.toml").is_file():
        return command_line(*pip, "-e", f"{checkout}[{extra}]")
    with suppress(metadata.PackageNotFoundError, ValueError, KeyError):
        origin = json.loads(metadata.distribution("dragpyomo").read_text("direct_url.json") or "")
        scheme = f"{origin['vcs_info']['vcs']}+" if "vcs_info" in origin else ""
        return command_line(*pip, f"dragpyomo[{extra}] @ {scheme}{origin['url']}")
    return command_line(*pip, *_LIBRARIES[extra])
