import numpy as np
import pytest
from searches import GAMES, begun


@pytest.fixture(params=GAMES)
def store(request):
    return begun(GAMES[request.param]())


@pytest.fixture
def random():
    return np.random.default_rng(0)
