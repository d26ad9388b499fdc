"""`verify` proves true claims and rejects false ones, even in a file whose checksum is right."""

import json
import math
import re
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import dragpyomo as drag
from dragpyomo.cli.main import main
from dragpyomo.dynamics.base_game import start_of
from dragpyomo.dynamics.players import ATTACKER, DEFENDER
from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.proofs import checker as proof
from dragpyomo.proofs.certificate import ANYWHERE, Certificate, Guarantees
from dragpyomo.proofs.checker import proved_bounds
from dragpyomo.solving.bounds.certificates import certify
from dragpyomo.solving.solution import equilibrium_of
from dragpyomo.support.packing import packed, unpacked
from forgery import signed, with_array
from support import ROOT

STORED = ROOT / "tests" / "stored"
BY_BOUNDS = ["v2-deadline", "v2-no-deadline", "v2-richer"]
STATE = r"At (gate|yard|east|west|fuel|radar)\b[^.]*"


def stored(name):
    return json.loads((STORED / f"solution-{name}.json").read_text())


@pytest.fixture
def verify(folder, capsys):
    """Runs the command on some content, under a fresh checksum: its status, and what it says."""

    def run(content):
        (folder / "file.json").write_text(signed(content))
        return main(["verify", "file.json"]), " ".join("".join(capsys.readouterr()).split())

    return run


@pytest.fixture
def assert_rejected(verify):
    def check(content, message):
        status, said = verify(content)
        assert status == 1 and re.search(message, said) and "Proved" not in said, said

    return check


def tampered(name, field, change):
    """A stored file, with `change(array, opening point or cut)` in place of one array."""
    content, (side, key) = stored(name), field.split(".")
    certificate = content["strategies"]["certificate"]
    opening = certificate["point" if side == "defence" else "cut"]
    return with_array(content, side, key, lambda array: change(array, opening))


def added(amount):
    def change(array, opening):
        array[opening] += amount
        return array

    return change


@pytest.mark.parametrize("name", [*BY_BOUNDS, "v2-lp", "v2-exact", "v1-bounds", "v1-lp"])
def test_a_true_claim_is_proved(verify, name):
    status, said = verify(content := stored(name))
    proved = re.search(r"between (\S+) and (\S+) ", said).groups()
    claimed = [content["report"]["lower"], content["report"]["upper"]]
    assert status == 0 and [*map(float, proved)] == pytest.approx(claimed, abs=1e-6)


@pytest.mark.parametrize("name", [*BY_BOUNDS, "v2-lp", "v2-exact", "v1-bounds", "v1-lp"])
@pytest.mark.parametrize(
    ("bound", "shift", "inequality"), [("lower", 1, "L|18b"), ("upper", -1, "U|21b")]
)
def test_a_tampered_bound(assert_rejected, name, bound, shift, inequality):
    content = stored(name)
    content["report"][bound] += shift * 1e-4
    assert_rejected(content, rf"The {bound} bound is given as .* At .*\(({inequality})\)")


@pytest.mark.parametrize("value", [0.0, math.nan])
def test_a_tampered_value(assert_rejected, value):
    content = stored("v2-deadline")
    content["report"]["value"] = value
    assert_rejected(content, "The value is given as")


@pytest.mark.parametrize("name", BY_BOUNDS)
@pytest.mark.parametrize(
    ("field", "change", "message"),
    [
        ("defence.value", added(0.01), STATE + r"\(L\) fails by"),
        ("defence.tau", lambda tau, _: tau[:, :, ::-1], STATE + r"\(B\)"),
        (
            "defence.tau",
            lambda tau, _: tau * 0.999,
            STATE + "Defender's stage strategy does not sum",
        ),
        ("defence.beliefs", lambda beliefs, _: beliefs[:, ::-1], "corners at every state"),
        ("defence.term_weight", lambda weights, _: weights * 0.999, STATE + r"\(B\)"),
        ("defence.term_belief", lambda beliefs, _: beliefs * 0, STATE + r"\(B\)"),
        ("defence.rule", lambda rules, _: rules[::-1], "not in order"),
        ("defence.rule_belief", lambda beliefs, _: beliefs * 0, "not in order"),
        ("defence.rule_state", lambda states, _: states * 0, "wrong shape"),
        ("defence.state", lambda states, _: states * 0, "not in order"),
        ("defence.first_term", lambda first, _: first[1:], "wrong shape|do not fit"),
        ("attack.promise", added(-0.01), STATE + r"\(U\) fails by"),
        (
            "attack.sigma",
            lambda sigma, _: sigma * 0.999,
            STATE + "Attacker's stage strategy does not sum",
        ),
        ("attack.sigma", lambda sigma, _: sigma[1:], "wrong shape|do not fit"),
        ("attack.term_weight", lambda weights, _: weights * 0.999, STATE + r"\(B\)"),
        (
            "attack.term_cut",
            lambda cuts, opening: cuts * 0 + opening,
            STATE + "a missing guarantee",
        ),
        ("attack.state", added(1), "opening is not at gate|wrong shape"),
        ("attack.first_term", lambda first, _: first[::-1], "not in order|do not fit"),
    ],
)
def test_a_tampered_certificate(assert_rejected, name, field, change, message):
    assert_rejected(tampered(name, field, change), message)


def test_a_stage_strategy_is_played_only_at_its_own_state(assert_rejected):
    content = tampered("v2-deadline", "defence.rule_state", lambda states, _: states[::-1])
    assert_rejected(content, STATE + "meant for another state")


def reopened(name):
    """The graph, the prior and the certificate of a stored solution."""
    profile = equilibrium_of(drag.load_solution(STORED / f"solution-{name}.json")).profile
    return profile.graph, profile.prior, profile.certificate


def test_a_point_that_is_counted_on_must_be_there():
    graph, prior, sound = reopened("v2-deadline")
    points, corners = sound.points, len(prior) * len(graph)
    kept = [*range(corners), points.opening]
    few = {key: getattr(points, key)[kept] for key in ("state", "strategy", "payoffs")}
    with pytest.raises(drag.CheckError, match=STATE + "counts on a missing guarantee"):
        proved_bounds(
            graph, 0, prior, replace(sound, points=replace(points, **few, opening=corners))
        )


def test_every_batch_of_points_is_checked(monkeypatch):
    graph, prior, sound = reopened("v2-no-deadline")
    at_once = proved_bounds(graph, 0, prior, sound)
    monkeypatch.setattr(proof, "_AT_A_TIME", 7)
    assert proved_bounds(graph, 0, prior, sound) == at_once
    sound.points.payoffs[-1] += 100
    with pytest.raises(drag.CheckError, match=STATE + r"\(L\) fails by"):
        proved_bounds(graph, 0, prior, sound)


def test_a_tampered_count_of_steps(assert_rejected):
    content = tampered("v2-no-deadline", "attack.steps", lambda steps, _: steps * 0 + 1)
    assert_rejected(content, STATE + r"not shown to end \(E\)")


@pytest.mark.parametrize(
    ("field", "change"),
    [
        ("defence.value", added(math.nan)),
        ("defence.value", added(math.inf)),
        ("defence.value", lambda values, _: values.astype(np.int32)),
        ("defence.tau", lambda tau, _: tau.sum(2, keepdims=True)),
        ("defence.rule", added(10**6)),
        ("defence.term_belief", lambda beliefs, _: beliefs - 1),
        ("attack.promise", added(-math.inf)),
        ("attack.promise", added(-1e308)),
        ("attack.sigma", lambda sigma, _: sigma - 1e-3),
        ("attack.state", lambda states, _: states.astype(float)),
        ("attack.term_cut", lambda cuts, _: cuts + 10**6),
    ],
)
def test_a_malformed_certificate(assert_rejected, field, change):
    assert_rejected(
        tampered("v2-no-deadline", field, change),
        r"s `\w+` (holds|has the wrong)|do not fit the game",
    )


@pytest.mark.parametrize("key", ["point", "cut"])
@pytest.mark.parametrize("opening", [-1, 10**6, 0.5, [0]])
def test_a_malformed_opening(assert_rejected, key, opening):
    content = stored("v2-deadline")
    content["strategies"]["certificate"][key] = opening
    assert_rejected(content, "`opening`|do not fit the game")


def test_a_wide_upper_bound_does_not_excuse_a_false_lower_one(assert_rejected):
    content = tampered("v2-deadline", "attack.promise", added(1e12))
    content["report"] |= {"lower": 100, "value": 100, "upper": 1e14}
    assert_rejected(content, "The lower bound is given as 100")


@pytest.mark.parametrize(
    ("variable", "change", "message"),
    [
        ("z", lambda z: z * 0.9, r"At history gate, the Defender's flow \(18c\)"),
        ("z", lambda z: z * math.nan, "Its `z` holds a number that is out of range"),
        ("eta", lambda eta: eta[::-1], r"At history .*\(21[ceg]\)"),
        ("q", lambda q: q - np.eye(len(q))[5], r"At history gate \w+/\w+, the inequality \(21d\)"),
        ("q", lambda q: q + np.eye(len(q))[0], r"q in \(21a\)"),
        ("z", lambda z: z[:-1], "do not fit the game"),
        ("eta", lambda eta: np.append(eta, 1), "do not fit the game"),
    ],
)
def test_a_tampered_variable_of_the_lps(assert_rejected, variable, change, message):
    content = stored("v2-lp")
    content["strategies"][variable] = packed(change(unpacked(content["strategies"][variable])))
    assert_rejected(content, message)


@pytest.mark.parametrize("variable", ["z", "ell", "eta", "q"])
def test_a_tampered_fraction(assert_rejected, variable):
    content = stored("v2-exact")
    first, *rest = content["strategies"]["exact"][variable].split()
    changed = Fraction(first) + Fraction(1, 10**30)
    content["strategies"]["exact"][variable] = " ".join([str(changed), *rest])
    assert_rejected(content, r"exact answer is not proved: .*\((18|21)[a-g]\)")


@pytest.mark.parametrize("name", [*BY_BOUNDS, "v2-lp", "v2-exact"])
@pytest.mark.parametrize(
    ("key", "change", "message"),
    [
        ("threat", lambda threat: [x + 1 for x in threat], r"At .*\((L|21a)\)|\(18[bdf]\) \w+\["),
        ("threat", lambda threat: [x - 1 for x in threat], r"\((U|21[bdf])\)|\(18a\) and \(21a\)"),
        ("prior", lambda prior: prior[::-1], r"not the game's prior|\(18c\)"),
        ("horizon", lambda _: 9, "not in order|out of range|do not fit the game"),
        ("edges", lambda edges: edges[1:], r"not in order|out of range|not fit|\([LB]\)"),
    ],
)
def test_a_changed_game(assert_rejected, name, key, change, message):
    content = stored(name)
    content["game"][key] = change(content["game"][key])
    assert_rejected(content, message)


@pytest.mark.parametrize("name", ["v1-bounds", "v1-lp"])
def test_a_changed_game_in_a_released_file(assert_rejected, name):
    content = stored(name)
    content["game"]["threat"] = [threat + 1 for threat in content["game"]["threat"]]
    assert_rejected(content, r"At .*\((L|21a)\)")


def test_a_released_file_whose_points_are_all_raised_gets_no_witnesses_for_them(assert_rejected):
    content = stored("v1-bounds")
    for state in content["strategies"]["states"]:
        state[3] = packed(unpacked(state[3]).reshape(-1, 4) + np.array([0, 0, 0, 0.5]))
    content["report"] |= {key: content["report"][key] + 1 for key in ("lower", "value", "upper")}
    assert_rejected(content, r"The lower bound is given as .*\(L\)")


def test_a_released_file_whose_beliefs_hold_traces_of_a_type_is_proved():
    released = drag.load_solution(STORED / "solution-v1-faces.json")
    assert drag.verify(released).lower >= released.lower - 1e-9


def test_a_value_is_not_false_because_more_is_proved_than_was_claimed(verify):
    content = stored("v2-deadline")
    content["report"] |= {"lower": -10, "value": -5, "upper": 0}
    assert verify(content)[0] == 0


def test_a_released_file_is_saved_again_with_its_witnesses(folder):
    released = drag.load_solution(STORED / "solution-v1-bounds.json")
    released.save("new.json")
    assert json.loads((folder / "new.json").read_text())["strategies"]["certificate"]
    assert drag.verify(drag.load_solution("new.json")) == drag.verify(released)


@pytest.mark.parametrize("name", BY_BOUNDS)
def test_whatever_is_proved_from_disturbed_witnesses_is_true(name):
    solution = drag.load_solution(STORED / f"solution-{name}.json")
    profile, random, proved = equilibrium_of(solution).profile, np.random.default_rng(0), 0
    graph, sound = profile.graph, profile.certificate
    points, cuts = sound.points, sound.cuts
    for size in np.geomspace(1e-3, 10, 40):
        # Every claim is made bolder, but for the Defender's in an endless game, which has no slack.
        raised = points.payoffs + size * random.random() * (not graph.is_endless)
        lowered = cuts.payoffs - size * random.random()
        disturbed = Certificate(
            replace(points, payoffs=raised), replace(cuts, payoffs=lowered), 10 * sound.steps
        )
        with suppress(drag.CheckError):
            lower, upper = proved_bounds(graph, 0, profile.prior, disturbed)
            assert lower.bound <= solution.upper and solution.lower <= upper.bound
            proved += 1
    assert proved > 20


def test_a_solution_that_starts_in_mid_game_says_so(folder, capsys):
    whole = drag.load_solution(STORED / "solution-v2-no-deadline.json")
    drag.resume(whole, "gate yard/fuel", gap=1e-2).save("part.json")
    assert main(["verify", "part.json"]) == 0
    assert "the value from history gate yard/fuel, under" in " ".join(
        capsys.readouterr().out.split()
    )


def test_perfection_is_not_checked_with_no_deadline(capsys):
    assert main(["verify", str(STORED / "solution-v2-no-deadline.json"), "--tolerance", "1"]) == 2
    assert "Drop it" in " ".join(capsys.readouterr().err.split())


def by_hand(value=5.0, promise=5.0, leave=0.5, steps=2.0, **changes):
    """One type, a free loop, and a road of weight 9 to a threat of 4. The game is worth 5."""
    rules = {"prior": [1], "threat": 4, "horizon": math.inf} | changes
    game = drag.Game(edges=[("s", "s", 0), ("s", "a", 9)], start="s", assets=["a"], **rules)
    graph, zero, one = StateGraph(start_of(game)), np.zeros(1, int), np.ones(1)
    sigma = np.array([leave if move == "a" else 1 - leave for move in graph.stage(0).moves])
    loop = zero, zero, np.eye(1)
    point = Guarantees(
        graph,
        DEFENDER,
        np.eye(1),
        zero,
        zero + ANYWHERE,
        np.eye(1),
        np.arange(2),
        zero,
        one,
        *loop,
        0,
    )
    cut = replace(point, player=ATTACKER, strategy_state=zero, chances=sigma[:, None])
    halves = (
        replace(point, payoffs=value * np.eye(1)),
        replace(cut, next_weight=one - leave, payoffs=promise * np.eye(1)),
    )
    proved = proved_bounds(graph, 0, one, Certificate(*halves, steps * np.eye(1)))
    return [each.bound for each in proved]


def test_the_bounds_allow_for_rounding_and_no_more():
    lower, upper = by_hand(value=5 - 1e-12)
    assert 5 - 1e-11 < lower < 5 < upper < 5 + 1e-11


@pytest.mark.parametrize("steps", [0.0, 2.0, 1e17])
def test_an_attacker_who_loops_for_ever_proves_nothing(steps):
    with pytest.raises(drag.CheckError, match=r"At s, the game is not shown to end \(E\)"):
        by_hand(value=0.0, promise=0.0, leave=0.0, steps=steps)


def test_a_small_excess_is_charged_for_every_stage_of_a_long_game():
    """(U) is out by only 5e-6 at each stage, and there are a million of those."""
    assert by_hand(value=0.0, promise=0.0, leave=1e-6, steps=1e6)[1] >= 5


def test_with_no_deadline_and_no_discount_the_least_shortfall_is_fatal():
    with pytest.raises(drag.CheckError, match=r"At s, the Defender's inequality \(L\) fails"):
        by_hand(value=5 + 1e-13)


def test_under_a_discount_a_shortfall_is_charged_for_every_stage():
    """Looping for ever is then allowed, and the game is worth 0."""
    lower, upper = by_hand(value=1.0, promise=-1.0, leave=0.0, discount=0.999)
    assert -1e-9 < lower <= 0 <= upper < 1e-9


def test_the_worked_example_of_the_manual():
    edges = [("s", "a", 9), ("s", "b", 9), ("s", "s", 0)]
    rules = {"prior": [0.5, 0.5], "threat": 4, "horizon": math.inf}
    graph = StateGraph(start_of(drag.Game(edges=edges, start="s", assets=["a", "b"], **rules)))
    beliefs, each, at_s = np.array([[1, 0], [0, 1], [0.5, 0.5]]), np.arange(3), np.zeros(3, int)
    onward = np.array([0, 1, 1, 1, 2, 3, 4]), np.array([0, 1, 0, 1]), np.array([1, 1, 0.5, 0.5])
    truthful = each, at_s, np.vstack([np.eye(2)] * 3)
    # Without the 1e-12 there would be no room for rounding in (L).
    values = 5 - np.array([[1e-12], [1e-12], [2e-12]])
    points = Guarantees(graph, DEFENDER, beliefs, *truthful, *onward, at_s, each, values, 2)
    sigma = [[{aim: 0.25, "s": 0.75}.get(u, 0)] for aim in "ab" for u in graph.stage(0).moves]
    aiming = each[:2], at_s[:2], np.array(sigma)
    onward = np.arange(5), np.array([0, 1, 0, 1]), np.full(4, 0.75)
    promises = at_s[:2], each[:2], np.array([[5.0, 6], [6, 5]])
    cuts = Guarantees(graph, ATTACKER, np.ones((2, 1)), *aiming, *onward, *promises, 0)
    proved = proved_bounds(graph, 0, beliefs[2], Certificate(points, cuts, np.full((2, 2), 4.0)))
    assert [each.bound for each in proved] == pytest.approx([5, 5.5], abs=1e-10)


@pytest.mark.parametrize("past_the_end", [False, True])
def test_a_list_that_no_play_comes_to_need_not_fit(folder, past_the_end):
    """Every move at the fork ends the game, and the release named wrong beliefs after it."""
    content = stored("v2-unused-lists")
    if past_the_end:
        points = reopened("v2-unused-lists")[2].points
        is_out = (points.misfits(points.sent()) > 1e-9).repeat(np.diff(points.first_continuation))
        assert is_out.any()
        names = np.where(is_out, len(points.beliefs), points.next_belief)
        content = with_array(content, "defence", "term_belief", lambda _: names)
    (folder / "file.json").write_text(signed(content))
    released = drag.load_solution("file.json")
    for solution in released, drag.resume(released, gap=1e-5):
        assert drag.verify(solution)[:2] == pytest.approx([solution.lower, solution.upper])


def test_every_list_of_a_new_certificate_fits(monkeypatch):
    monkeypatch.setattr(certify, "_SMALL", 0)
    game = drag.load_solution(STORED / "solution-v2-unused-lists.json").game
    points = equilibrium_of(drag.solve(game, gap=1e-2)).profile.certificate.points
    assert points.misfits(points.sent()).max() < 1e-12
