"""Work of any size ends in a result or a quick refusal, under a cap on memory."""

import json
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")

CAPPED = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
"""
REFUSING = """
import bayescens as bc
law = bc.Weibull().at(shape=2, scale=1)
data = bc.TypeII(20, 10).simulate(law, 1)
mle = bc.estimate(data, law.family)
counted = bc.estimate(bc.LifeData([1, 2, 3], [1, 2, 3], [10**9] * 3), law.family)
modes = bc.Modes({"a": bc.Weibull(), "b": bc.BurrXII()})
five = modes.at(**dict.fromkeys(modes.parameters, 1))
lives = law.rvs(30_000, 1)
by_lot = bc.Regression(law.family, scale="(1 | lot)")
for line in sys.argv[1:]:
    try:
        eval(line)
        print("It ran.")
    except (bc.DataError, bc.EstimationError) as error:
        print(error)
"""
REFUSED = {
    "bc.fit(data, law.family, draws=10**9)": "draws is 1,000,000,000, but 100,000,000 is the most",
    "bc.fit(data, law.family, tune=10**9)": "tune is 1,000,000,000",
    "bc.fit(data, law.family, chains=10**5)": "chains is 100,000, but 1,000 is the most",
    "bc.fit(data, law.family, draws=10**7)": "GB of memory",
    "mle.interval(method='bootstrap', replications=10**10)": "replications is 10,000,000,000",
    "mle.interval(method='exact', replications=10**10)": "replications is 10,000,000,000",
    "mle.interval(method='calibrated', replications=10**8)": "GB of memory",
    "bc.goodness_of_fit(mle, replications=10**10)": "replications is 10,000,000,000",
    "bc.goodness_of_fit(counted)": "would take too long",
    "counted.interval(method='bootstrap')": "GB of memory",
    "bc.Complete(10**9).simulate(law)": "GB of memory",
    "bc.TypeII(10**9, 10**9).simulate(law)": "GB of memory",
    "bc.TypeI(10**9, 5).simulate(law)": "GB of memory",
    "bc.run_study(law, bc.Complete(5), ['mle'], 10**8)": "GB of memory",
    "bc.run_study(dict.fromkeys(range(3000), law), dict.fromkeys(range(3000), data.scheme))": (
        "9,000,000 designs"
    ),
    "mle.forecast(1, per_period=1e-9)": "1,000 is the most",
    "bc.Mixture(law.family, 10**6)": "two or three",
    "bc.nonparametric(bc.LifeData(range(1, 300_001), range(4, 300_004)))": "200,000",
    "bc.estimate(bc.LifeData(lives, lives).assign(lot=lives.astype(str)), by_lot)": "10,000",
    "bc.approximate(data, law.family, None, 'importance', draws=10**9)": "10,000,000 is the most",
    "bc.run_study(five, data.scheme, 'bayes', 10)": '"nuts"',
}


def capped(code, *arguments):
    command = [sys.executable, "-c", CAPPED + code, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def command_line(*arguments):
    return json.loads(capped("from bayescens.cli import main; main()", *arguments, "--json"))


@pytest.fixture(scope="module")
def refusals():
    return dict(zip(REFUSED, capped(REFUSING, *REFUSED).splitlines(), strict=True))


@pytest.mark.parametrize("call", REFUSED)
def test_a_size_that_cannot_be_worked_through_is_refused(refusals, call):
    assert REFUSED[call] in refusals[call]


@pytest.fixture
def counts(tmp_path):
    path = tmp_path / "counts.csv"
    path.write_text("time,status,count\n10,1,400000\n20,1,500000\n30,1,300000\n40,0,300000\n")
    return path


@pytest.mark.slow
def test_a_report_on_a_million_failures_gives_the_estimates_and_says_what_it_left_out(counts):
    report = counts.with_name("report.html")
    found = command_line("fit", counts, "--family", "weibull", "--report", report)
    bayes, mle = (found["methods"][name]["params"] for name in ("bayes", "mle"))
    assert bayes == pytest.approx(mle, rel=1e-3)
    assert "A figure is left out. The predictive check would take too long" in report.read_text()


@pytest.mark.slow
def test_families_are_ranked_on_a_million_failures_without_goodness_of_fit(counts):
    found = command_line("compare", counts, "--family", "weibull", "--family", "lognormal")
    assert [row["rank"] for row in found["families"]] == [0, 1]
    assert [row["status"] for row in found["families"]] == ["converged"] * 2
    assert any("Goodness of fit is left out" in note for note in found["warnings"])


FIELD = """
import pathlib, warnings, numpy as np, bayescens as bc
warnings.simplefilter("ignore", bc.InferenceWarning)
file = pathlib.Path(sys.argv[1], "field.csv")

def write(n):
    rng = np.random.default_rng(1)
    with file.open("w") as out:
        print("time,status", file=out)
        for life, end in zip(rng.weibull(2, n), rng.uniform(0.01, 3, n)):
            print(min(life, end), int(life < end), sep=",", file=out)

def peak_after(n):
    write(n)
    data = bc.read(file)
    eval(sys.argv[2])
    # getrusage would start from the peak of the process that launched this one.
    status = pathlib.Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1000

before = peak_after(300)
print(peak_after(int(sys.argv[3])) - before)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("work", "rows"),
    [
        ("data", 1_000_000),
        ("bc.write_report(bc.fit(data, bc.Weibull()), file.with_suffix('.html'))", 100_000),
        ("bc.goodness_of_fit(bc.estimate(data, bc.Weibull()), replications=40)", 100_000),
    ],
    ids=["reading", "report", "goodness of fit"],
)
def test_many_rows_with_their_own_ages_take_under_220_megabytes(work, rows, tmp_path):
    assert float(capped(FIELD, tmp_path, work, rows).split()[-1]) < 220
