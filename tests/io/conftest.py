import pytest

import dragpyomo as drag

KEYS = {"start": "1", "assets": "[3, 4]", "prior": "[0.5, 0.5]", "threat": "20", "horizon": "3"}


@pytest.fixture
def load_map(tmp_path):
    """Loads a game on a network. Keys are given as TOML, and `content` as text or bytes."""

    def load(name, content=None, **keys):
        if content is not None:
            (tmp_path / name).write_bytes(
                content if isinstance(content, bytes) else content.encode()
            )
        lines = [
            f"{key} = {value}" for key, value in {"network": f'"{name}"', **KEYS, **keys}.items()
        ]
        (tmp_path / "game.toml").write_text("\n".join(lines), encoding="utf-8")
        return drag.load(tmp_path / "game.toml")

    return load


@pytest.fixture
def arcs():
    """Gives a game's ways of travel, as text such as "1>2:2.5 2>1:2.5"."""

    def of(game):
        ways = [edge[:3] for edge in game.edges]
        ways += [] if game.directed else [(b, a, weight) for a, b, weight in ways]
        return " ".join(f"{a}>{b}:{weight:.5g}" for a, b, weight in sorted(ways))

    return of
