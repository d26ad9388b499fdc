"""Every argument of every picture refuses a value of the wrong kind with a clear error."""

from concurrent.futures import ThreadPoolExecutor
from inspect import signature

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import dragpyomo as drag
from dragpyomo import plots
from support import tiny

ARGUMENTS = [
    (name, argument)
    for name in plots.__all__
    for argument in signature(getattr(plots, name)).parameters
    if argument != "settings"
]


@pytest.fixture(scope="module")
def right():
    game = tiny()
    with ThreadPoolExecutor(1) as threads:
        sweep = drag.sweep(game, prior=[0.2, 0.5], executor=threads)
        sites = drag.place(game, "a", executor=threads)
    found = {"game": game, "solution": drag.solve(game), "sweep": sweep, "sites": sites}
    yield found | {"asset": "a", "history": "s", "path": "out.png"}
    plt.close("all")


@pytest.mark.parametrize(("name", "argument"), ARGUMENTS)
def test_a_wrong_kind_of_argument_is_refused(name, argument, right, folder):
    plot, (figure, axes) = getattr(plots, name), plt.subplots(1, 5)
    right = right | {"table": right.get(name), "picture": figure}
    parameters = signature(plot).parameters
    needed = {
        key: right[key]
        for key, parameter in parameters.items()
        if parameter.default is parameter.empty and key != "settings"
    }
    response = drag.best_response(right["game"], defender=right["solution"].defender)
    wrong = [response, "text", -1.5, [[1], 2], {}, np.zeros((2, 2)), pd.DataFrame(), drag.Solution]
    wrong += [pd.DataFrame({"value": [1.0]}), pd.DataFrame([[1, 2]]), pd.Series([1, 2])]
    wrong += [right[key] for key in ("game", "solution") if key != argument]
    wrong += [figure, axes] * (argument != "picture") + [None] * (
        argument in needed.keys() - {"history"}
    )
    for value in wrong:
        with pytest.raises(drag.InputError):
            plot(**needed | {argument: value})
    plt.close("all")


def test_an_unknown_setting_of_the_value_curve_gets_a_suggestion(right):
    with pytest.raises(drag.InputError, match='Did you mean "gap"'):
        plots.value(right["game"], gaps=0.1)


def test_one_study_is_not_taken_for_the_other(right):
    with pytest.raises(drag.InputError, match=r"drag\.place"):
        plots.sites(right["game"], right["sweep"])
    with pytest.raises(drag.InputError, match="no rows"):
        plots.sweep(right["sweep"][:0])
