"""Games of the user's own."""

import math
import os
import pickle
import subprocess
import sys
from dataclasses import dataclass

import pytest
from hypothesis import assume, given, settings

import dragpyomo as drag
from custom_games import Bidding, Matching, Smuggling
from dragpyomo.dynamics.base_game import dynamics_of, start_of
from dragpyomo.game.custom_rules import state_name
from dragpyomo.game.keys import map_of
from dragpyomo.game.record import game_record
from support import ROOT, SOLVERS, all_histories, answers, earned
from variants import mixtures


@pytest.mark.parametrize(
    ("game", "values"),
    [
        (Matching(), [1 / 2, 3 / 4, 1, 9 / 7, 43 / 28]),
        (Bidding(), [2 / 3, 5 / 6, 17 / 18, 47 / 48]),
    ],
    ids=["matching", "bidding"],
)
def test_values_from_the_literature(game, values):
    found = [drag.solve(game.replace(horizon=t), method="lp").value for t in range(len(values))]
    assert found == pytest.approx(values)


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_finds_a_perfect_equilibrium(solver):
    solution = drag.solve(game := Smuggling(), solver, "lp")
    assert solution.checks["passed"].all()
    assert earned(solution) == pytest.approx([solution.value] * 2, abs=1e-6)
    table = drag.regrets(game, solution.attacker, solution.defender, solution.belief)
    assert table[["attacker_regret", "defender_regret", "belief_error"]].max().max() < 1e-5


class Retold(drag.CustomGame):
    """The rules of a `Game`, written again from their description."""

    def __init__(self, game, record):
        self.game, self.start = game, (game.start, None, 0)
        self.types, self.prior = game.types, game.prior
        self.horizon, self.discount = game.horizon, game.discount
        types = record.get("types") or [{"name": a, "worth": {a: 1}} for a in game.assets]
        menu = record.get("allocations") or [{"name": a, "gives": {a: 1}} for a in game.assets]
        self.worth = {entry["name"]: entry["worth"] for entry in types}
        self.menu = {entry["name"]: entry for entry in menu}
        self.exits = lambda node: {m.name: m for m in map_of(game).moves(node, game.slip)}

    def moves(self, state):
        exits = self.exits(state[0])
        onward = [name for name, move in exits.items() if move.target != state[1]]
        return onward if onward and not self.game.backtracking else list(exits)

    def allocations(self, state):
        return list(self.menu)

    def reward(self, state, type, move, allocation):
        entry, worth, move = self.menu[allocation], self.worth[type], self.exits(state[0])[move]
        gain = sum(x * worth.get(a, 0) for a, x in entry["gives"].items()) - entry.get("cost", 0)
        threats = dict(zip(self.game.assets, self.game.threat, strict=True))
        loss = sum(p * threats.get(to, 0) * worth.get(to, 0) for to, p in move.outcomes)
        # The landing after the last stage does not count, so the state must hold the time.
        return move.weight * gain - self.discount * loss * (state[2] < self.horizon)

    def outcomes(self, state, type, move, allocation):
        sight = self.game.lookouts.get(state[0], self.game.sight)
        seen_as = self.menu[allocation].get("seen_as", {allocation: 1})
        found = {}
        for signal, q in [*((s, sight * q) for s, q in seen_as.items()), ("?", 1 - sight)]:
            for to, p in self.exits(state[0])[move].outcomes:
                is_hit = to in self.game.assets and (self.game.decoys_end or to in self.worth[type])
                after = None if is_hit or not self.exits(to) else (to, state[0], state[2] + 1)
                found[signal, after] = found.get((signal, after), 0) + p * q
        return found


@settings(max_examples=25)
@given(mixtures(60))
def test_the_keys_written_out_as_a_custom_game_have_the_same_value(game):
    game = game.replace(reward=None)
    assume(not game.history().ended)
    retold = Retold(game, game_record(game))
    values = [drag.solve(g, method="lp", crosscheck=False).value for g in (game, retold)]
    assert values[0] == pytest.approx(values[1], abs=1e-7)


def test_an_allocation_that_is_seen_gives_the_papers_rows():
    class Lazy(Matching):
        def outcomes(self, state, type, move, allocation):
            return {(allocation, "off"): 0.25, (allocation, "on"): 0.75}

    branches = start_of(Lazy()).stage.branches
    assert [branch.probability for branch in branches] == [0.25, 0.75] * 2
    assert len({id(branch.signals) for branch in branches}) == 1 and branches[0].signals.is_plain


def test_the_tree_is_the_same_whatever_the_order_of_hashes():
    code = """if True:
        from custom_games import Matching
        from dragpyomo.dynamics.base_game import start_of
        class Sets(Matching):
            start, horizon = frozenset("ab"), 1
            def outcomes(self, state, *choices):
                return {(s, state | {s}): 0.25 for s in {"p", "q", "r", "s"}}
        print(Sets().history("1/r").node, start_of(Sets()).children)
    """
    path = os.pathsep.join([str(ROOT), str(ROOT / "tests")])
    runs = [
        subprocess.Popen(
            [sys.executable, "-c", code],
            env={**os.environ, "PYTHONHASHSEED": seed, "PYTHONPATH": path},
            stdout=subprocess.PIPE,
        )
        for seed in "12"
    ]
    first, second = (run.communicate()[0] for run in runs)
    assert first == second and first.startswith(b"{a,b,r}")


def test_states_get_readable_names_and_lookalikes_stay_apart():
    @dataclass(frozen=True)
    class Bag:
        items: frozenset

    states = [(1, ("a", None)), Bag(frozenset("ba")), "", "two\nlines", 1.5]
    assert [*map(state_name, states)] == ["(1,(a,None))", "Bag({a,b})", "''", r"two\nlines", "1.5"]

    class Twins(Matching):
        def outcomes(self, state, type, move, allocation):
            return {("x", after): 0.25 for after in (1, "1", "over", None)}

    histories = all_histories(game := Twins())
    assert [game.history(str(history)) for history in histories] == histories
    assert len(set(histories)) == game.count_histories() == 1 + 6 + 36


def test_replace_changes_a_copy_and_a_game_in_use_stays_as_it_is():
    game = Bidding()
    changed = game.replace(prior=(0.5, 0.5)).replace(m=4, horizon=math.inf)
    assert dynamics_of(changed).prior == (0.5, 0.5) and len(changed.history().legal_moves) == 4
    assert dynamics_of(game.replace(m=4)).prior == (0.75, 0.25) and game.m == 3
    with pytest.raises(drag.InputError, match=r'"horizn" is unknown. Did you mean "horizon"'):
        game.replace(horizn=2)
    plain = Matching()
    plain.horizon = 0
    assert plain.count_histories() == 1
    with pytest.raises(drag.InputError, match=r"in use.*replace\(horizon="):
        plain.horizon = 1


def test_replace_refuses_an_argument_that_others_may_follow_from():
    class Scaled(Matching):
        def __init__(self, size):
            self.size, self.types = size, range(size)

    with pytest.raises(drag.InputError, match=r"Scaled\(size=...\)"):
        Scaled(2).replace(size=3)


def test_a_solution_survives_a_pickle_and_a_file_given_its_class(folder):
    solution = drag.solve(game := Smuggling().replace(prior=(0.6, 0.4), horizon=1), method="lp")
    solution.save("saved.json")
    expected = answers(solution, histories := all_histories(game))
    assert answers(pickle.loads(pickle.dumps(solution)), histories) == expected
    for given_game in (Smuggling, Smuggling(), game):
        assert answers(drag.load_solution("saved.json", game=given_game), histories) == expected


def test_a_file_refuses_any_game_but_its_own(folder):
    class Dearer(Smuggling):
        def reward(self, state, *choices):
            return super().reward(state, *choices) + 1e-5 * (state == ("sea", 2))

    drag.solve(Smuggling(), method="lp").save("saved.json")
    for game in (Dearer, Matching, Smuggling().replace(start=("sea", 0))):
        with pytest.raises(drag.InputError, match="not the game that"):
            drag.load_solution("saved.json", game=game)
    with pytest.raises(drag.InputError, match=r'CustomGame "Smuggling".*game=\.\.\.'):
        drag.load("saved.json")
    with pytest.raises(drag.InputError, match="cannot hold"):
        drag.save_game(Smuggling(), "game.toml")


@pytest.mark.parametrize(
    ("method", "answer", "message"),
    [
        ("moves", [], r'moves\(state="on"\) returned \[\]: there is none'),
        ("moves", {1, 2}, "Give a list of names"),
        ("moves", "ab", "Give a list of names"),
        ("moves", range(10**12), "past the limit"),
        ("allocations", [1, "1"], r'allocations\(state="on"\).*"1" comes more than once'),
        ("allocations", [(0, 1)], "Give a name"),
        ("reward", None, r'reward\(state="on", type=1, move=1, allocation=1\) returned None'),
        ("reward", math.nan, "Give a finite number"),
        ("reward", KeyError("k"), r"Broken.reward\(state=\"on\".* raised KeyError: 'k'"),
        ("outcomes", [("x", "on")], "that is no dict"),
        ("outcomes", {"on": 1}, 'the key "on" is not a pair'),
        ("outcomes", {("x", "on"): 0.9}, r'outcomes\(state="on".*sum to 0.9'),
        ("outcomes", {("x", "on"): 2, ("y", "on"): -1}, "probability: -1 is not valid"),
        ("outcomes", {(1.5, "on"): 1}, "signal: 1.5 is not valid"),
    ],
)
def test_a_faulty_method_is_named_with_its_state(method, answer, message):
    def faulty(*_):
        if isinstance(answer, Exception):
            raise answer
        return answer

    with pytest.raises(drag.InputError, match=message):
        drag.solve(type("Broken", (Matching,), {method: faulty})())


def test_every_faulty_attribute_is_named_at_once():
    class Broken(drag.CustomGame):
        types, prior, start, discount = ("a", "b"), [1], [], 2
        moves = allocations = reward = outcomes = print

    with pytest.raises(drag.InputError) as caught:
        drag.solve(Broken())
    faults = ["prior: 1 number for 2 types", "not hashable", "horizon: it is missing", "discount"]
    assert all(fault in str(caught.value) for fault in faults)
    with pytest.raises(drag.InputError, match=r"is a class.*Matching\(\)"):
        drag.solve(Matching)
