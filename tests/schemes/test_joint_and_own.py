"""Joint tests, a user's own scheme, and schemes in files and at the command line."""

import io
import json

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import bayescens as bc
from bayescens.cli import app
from bayescens.storage.study_file import read_study
from tests.schemes.test_simulation import features

W = bc.Weibull()
BY_LINE = bc.Regression(W, scale="line", shape="line")
LAWS = {"A": (1.0, 2.0), "B": (3.0, 3.0), "C": (2.0, 1.5)}
TRUTH = BY_LINE.at(
    **{f"{name}:Intercept": np.log(LAWS["A"][j]) for j, name in enumerate(("shape", "scale"))},
    **{
        f"{name}:line[T.{line}]": np.log(LAWS[line][j] / LAWS["A"][j])
        for j, name in enumerate(("shape", "scale"))
        for line in "BC"
    },
)
JOINT = bc.JointProgressive({"A": 5, "B": 8, "C": 6}, [3, 0, 0, 2, 0, 0, 1, 5])
LARGER = bc.JointProgressive({"A": 20, "B": 25, "C": 20}, "6, 0*48, 9")


class OwnProgressive(bc.CustomScheme):
    n_units = 12

    def run(self, lives, rng):
        for removal in (3, 0, 2, 0, 2):
            now, lives = lives[0], self.withdraw(lives[1:], removal, rng)
            yield now, 1, removal


def lives_by_line(rng):
    return {x: scale * rng.weibull(shape, JOINT.lines[x]) for x, (shape, scale) in LAWS.items()}


def unit_by_unit(rng, is_fair=True):
    alive = sorted((life, line) for line, lives in lives_by_line(rng).items() for life in lives)
    rows = []
    for removal in JOINT.removals:
        now, line = alive.pop(0)
        rows.append((now, now, line))
        for _ in range(removal):
            rows.append((now, np.inf, alive.pop(rng.integers(len(alive)) * is_fair)[1]))
    lower, upper, line = zip(*rows, strict=True)
    return bc.LifeData(lower, upper).assign(line=list(line))


def by_line(data):
    lines = (data._conditions.columns["line"] == line for line in LAWS)
    return np.hstack([features(data.lower[x], data.upper[x], data.count[x]) for x in lines])


def least_p_value(ours, plain):
    return stats.ks_2samp(np.round(ours, 9), np.round(plain, 9), method="asymp").pvalue.min()


@pytest.mark.slow
def test_a_joint_test_agrees_with_a_unit_by_unit_replay_and_not_with_an_unfair_one():
    rng = np.random.default_rng(1)
    plain, unfair = ([by_line(unit_by_unit(rng, x)) for _ in range(800)] for x in (True, False))
    batch = JOINT._replay(TRUTH, 800, rng)
    replayed = [by_line(batch.to_data(j)) for j in range(800)]
    censored = [by_line(JOINT.censor(lives_by_line(rng), rng)) for _ in range(800)]
    assert min(least_p_value(x, plain) for x in (replayed, censored)) > 0.001 / 30
    assert least_p_value(replayed, unfair) < 1e-9


def test_lines_with_one_law_make_a_progressive_test_and_so_does_a_users_twin():
    rng, law = np.random.default_rng(1), W.at(shape=2, scale=3)
    plain = bc.Progressive([3, 0, 2, 0, 2])

    def sampled(scheme):
        samples = map(scheme._replay(law, 600, rng).to_data, range(600))
        return [features(data.lower, data.upper, data.count) for data in samples]

    for scheme in (bc.JointProgressive({"A": 5, "B": 7}, plain.removals), OwnProgressive()):
        assert least_p_value(sampled(scheme), sampled(plain)) > 0.001 / 10
    times = [1, 2, 3, 5, 8]
    assert OwnProgressive().observe(times).to_frame().equals(plain.observe(times).to_frame())
    with pytest.raises(bc.DataError, match="could not have recorded these 4"):
        OwnProgressive().observe(times[:4])


def test_a_joint_type_ii_test_needs_only_each_lines_times():
    scheme = bc.JointProgressive({"A": 4, "B": 5}, "0*2, 6")
    rows = scheme.observe({"A": [7], "B": [9, 2]}).to_frame().query("upper == inf")
    assert rows[["lower", "count", "line"]].to_numpy().tolist() == [[9, 3, "A"], [9, 3, "B"]]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bc.JointProgressive({"A": 4}, [1, 2]), "have 4 units.*make 5"),
        (lambda: JOINT.observe({"A": np.arange(1, 5), "B": np.arange(1, 5)}), "withdrawn="),
        (lambda: JOINT.observe({"D": [1]}), "'A', 'B', 'C'"),
        (lambda: bc.JointProgressive({"A": 1, "B": 3}, [0, 2]).observe({"A": [1, 2]}), "units"),
        (lambda: bc.RandomRemovals(9, 3, 0.5).observe([1, 2, 3]), "removals="),
        (lambda: bc.RandomRemovals(9, 3, 1.5), "p is 1.5"),
        (lambda: bc.UnifiedHybrid(9, (4, 2), (1, 2)), "k at most"),
        (lambda: bc.UnifiedHybrid(9, (2, 4), (1, 2)).observe([0.5]), "at least 2"),
        (lambda: bc.UnifiedHybrid(9, (2, 4), (1, 2)).observe([0.5, 0.6, 3]), "stops at time 2"),
        (lambda: bc.AdaptiveProgressive([1, 1], 5, stop_at=4), "stop_at is 4"),
        (lambda: bc.AdaptiveProgressive([1, 1], 5, stop_at=6).observe([7]), "is 7"),
        (lambda: bc.TypeII(5, 2).censor([1, 2, 3]), "5 units, but 3 lives"),
        (lambda: bc.TypeII(5, 2).censor(bc.TypeII(5, 2).observe([1, 2])), "complete"),
    ],
)
def test_what_cannot_be_is_refused(make, message):
    with pytest.raises(bc.DataError, match=message):
        make()


def test_censoring_keeps_the_causes_and_finds_the_records_of_a_series():
    data = bc.LifeData.from_events([4, 1, 9, 2, 7], [1] * 5, mode=list("abcde"))
    assert bc.TypeII(5, 3).censor(data).to_frame()["mode"].tolist()[:3] == list("bda")
    assert bc.Records(2, "upper").censor([4, 1, 7, 2, 9]).failure_times.tolist() == [4, 7]
    legs = bc.Legs([(bc.TypeI(2, 3), {"x": x}) for x in (1, 2)])
    assert legs.censor([[1, 5], [2, 2.5]]) == legs.observe([[1], [2, 2.5]])


@pytest.mark.slow
def test_a_joint_test_is_replayed_saved_read_and_studied_as_itself(tmp_path):
    data = LARGER.simulate(TRUTH, 1)
    fit = bc.fit(data, BY_LINE, random_seed=1)
    assert {x.scheme for x in fit.replicate(3)} == {LARGER}
    assert len(fit.check()) > 1
    mle = bc.estimate(data, BY_LINE)
    assert mle.interval(method="percentile", random_seed=1, replications=200).notna().all(axis=None)
    bc.save(fit, tmp_path / "fit.nc")
    assert bc.load(tmp_path / "fit.nc").data.scheme == LARGER
    assert bc.read(io.StringIO(data.to_frame().to_csv(index=False)), scheme=LARGER).scheme == LARGER
    table = bc.run_study(TRUTH, LARGER, "mle", 300, random_seed=1).table()
    assert (table["coverage"] > 0.85).all()
    assert (
        bc.evaluate_scheme(LARGER, TRUTH, given={"line": "A"}, replications=200)["failures"] == 50
    )
    assert bc.plots.timeline(LARGER).get_title() == "JointProgressive"


@pytest.mark.parametrize(
    ("scheme", "table", "units"),
    [
        (bc.UnifiedHybrid(9, (2, 4), (5, 8)), "time\n1\n2\n7", 9),
        (bc.AdaptiveProgressive([1, 1, 2], 3, stop_at=8), "time\n1\n5", 7),
        (bc.RandomRemovals(9, 3, 0.2), "time,removed\n1,2\n2,0\n7,4", 9),
        (bc.JointProgressive({"A": 3, "B": 3}, [0, 4]), "time,line\n1,A\n2,B", 6),
        (
            bc.JointProgressive({1: 2, 2: 2}, [1, 1]),
            "time,status,line\n1,failed,1\n1,censored,2\n2,failed,2\n2,censored,1",
            4,
        ),
    ],
)
def test_the_command_line_takes_any_scheme(scheme, table, units):
    done = CliRunner().invoke(app, ["read", "-", "--json", "--scheme", repr(scheme)], input=table)
    found = json.loads(done.stdout or done.stderr)
    assert (found["scheme"], found["n_units"]) == (repr(scheme), units)


@pytest.mark.parametrize("text", ["TypeII(len('abc'), 2)", "TypeII(n=3)", "Type2(3, 2)", "3"])
def test_the_option_is_never_run_as_code(text):
    done = CliRunner().invoke(app, ["read", "-", "--scheme", text], input="time\n1\n2")
    assert (done.exit_code, "scheme" in done.stderr) == (2, True)


def test_a_study_file_holds_the_new_schemes_and_a_truth_with_formulas(tmp_path):
    (path := tmp_path / "study.toml").write_text("""
        methods = [{ method = "lindley", priors = "jeffreys" }]
        truth = { family = "weibull", formulas = { scale = "line" }, shape = 2, \
"scale:Intercept" = 1, "scale:line[T.B]" = 0.5 }
        scheme = [
          { type = "JointProgressive", lines = { A = 4, B = 5 }, removals = "0*2, 6" },
          { type = "UnifiedHybrid", n = 9, failures = [[2, 4], [3, 4]], time_limits = [1, 2] },
          { type = "RandomRemovals", n = 9, failures = 4, p = 0.3 },
          { type = "AdaptiveProgressive", removals = [1, 2], time_limit = 1, stop_at = 2 },
        ]""")
    study = read_study(path)
    assert list(study["schemes"].values()) == [
        bc.JointProgressive({"A": 4, "B": 5}, "0*2, 6"),
        *(bc.UnifiedHybrid(9, (k, 4), (1, 2)) for k in (2, 3)),
        bc.RandomRemovals(9, 4, 0.3),
        bc.AdaptiveProgressive([1, 2], 1, 2),
    ]
    (truth,) = study["truth"].values()
    assert truth.given(line="B").quantile(1 - np.exp(-1)) == pytest.approx(np.exp(1.5))
