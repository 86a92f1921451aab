"""What a notebook shows for data, plans and studies."""

import io
import time
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

import bayescens as bc

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::FutureWarning:bayescens")

MARKUP = "<script>alert('a & b')</script>"
TABLE_TAGS = {"div", "p", "strong", "table", "thead", "tbody", "tr", "th", "td"}
WEIBULL = bc.Weibull().at(shape=2, scale=100)


class Shown(HTMLParser):
    """An object's display as a browser reads it: its tags, lines of words, and rows of cells."""

    def __init__(self, thing):
        super().__init__()
        self.tags = set()
        self.lines = []
        self.rows = []
        self._text = ""
        self.feed(thing._repr_html_())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self._text = ""
        if tag == "tr":
            self.rows.append([])

    def handle_data(self, data):
        self._text += data

    def handle_endtag(self, tag):
        if tag in ("th", "td"):
            self.rows[-1].append(self._text)
        elif tag == "p":
            self.lines.append(self._text)


def read(header):
    return bc.read(io.StringIO(f"{header},Status\n120,failed\n300,survived\n"))


def test_data_show_their_counts_scheme_and_rows():
    shown = Shown(bc.TypeII(10, failures=2).observe([35, 80.5]))
    assert shown.lines == ["Life data: 10 units, 2 failures", "Scheme: TypeII(n=10, failures=2)"]
    assert shown.rows == [
        ["", "lower", "upper", "count"],
        ["0", "35", "35", "1"],
        ["1", "80.5", "80.5", "1"],
        ["2", "80.5", "inf", "8"],
    ]


def test_data_show_the_unit_of_time_that_their_file_stated():
    assert Shown(read("Hours")).lines == ["Life data: 2 units, 1 failure", "Unit of time: hours"]


@pytest.mark.parametrize(
    ("header", "unit"), [("Hours", "hours"), ("Time (days)", "days"), ("Time", None)]
)
def test_a_header_sets_the_unit_of_time_and_concat_keeps_it(header, unit):
    data = read(header)
    assert data.unit_of_time == unit
    assert bc.concat([data.assign(lot="A"), data.assign(lot="B")]).unit_of_time == unit


def test_joined_data_have_no_unit_unless_every_part_states_it():
    assert bc.concat([read("Hours"), read("Time")]).unit_of_time is None


def test_names_and_labels_in_data_stay_text():
    test = bc.Legs([(bc.TypeII(5, 2), {MARKUP: "<b>old</b>"})])
    shown = Shown(test.observe([[3, 7]], mode=[[MARKUP, None]]))
    assert shown.tags <= TABLE_TAGS
    assert [row[-2:] for row in shown.rows] == [
        ["mode", MARKUP],
        [MARKUP, "<b>old</b>"],
        ["", "<b>old</b>"],
        ["", "<b>old</b>"],
    ]
    assert f"{MARKUP}=<b>old</b>" in shown.lines[1]


def test_a_stepped_stress_shows_in_words():
    data = bc.Complete(1).observe([300]).assign(volts=bc.Steps([0, 250], [2, 3]))
    assert Shown(data).rows[1][-1] == "2 to 3 in 2 steps"


def test_a_million_rows_show_quickly_as_their_first_and_last():
    times = np.arange(1.0, 1_000_001)
    data = bc.LifeData.from_events(times, times % 2, covariates={"lot": "A"})
    start = time.process_time()
    shown = Shown(data)
    assert time.process_time() - start < 3  # writing out every row takes ten times as long
    assert shown.lines == ["Life data: 1,000,000 units, 500,000 failures"]
    assert len(shown.rows) < 20
    assert shown.rows[1] == ["0", "1", "1", "1", "A"]
    assert shown.rows[-1] == ["999999", "1e+06", "inf", "1", "A"]


def test_a_long_list_of_removals_is_cut_short():
    data = bc.Progressive([0, 1] * 5000).observe(np.arange(1, 10_001))
    scheme = Shown(data).lines[1]
    assert scheme.startswith("Scheme: Progressive(removals='0, 1, 0, 1,")
    assert scheme.endswith("...")
    assert len(scheme) < 400


def test_a_recommendation_shows_its_figures_and_its_steps():
    best = bc.optimize_scheme(bc.Exponential().at(scale=100), groups=4, failures=4)
    shown = Shown(best)
    assert shown.lines == ["The best test: Progressive(removals='0*4')", *best.instructions()]
    # The last of four lives comes at 100 * (1 + 1/2 + 1/3 + 1/4), and the variance is 1/4.
    assert shown.rows == [
        ["", "units", "failures", "duration", "criterion d"],
        ["expected", "4", "4", "208.33", "0.25"],
    ]
    costed = Shown(replace(best, cost=450.0, exhaustive=False))
    assert costed.lines[0].startswith("The best test found:")
    assert [row[-1] for row in costed.rows] == ["cost", "450"]


def test_a_demonstration_shows_its_size_and_any_chance_of_passing():
    plan = bc.demonstration_test(bc.Weibull(), reliability=0.9, time=10)
    shown = Shown(plan)
    assert shown.rows == [["", "units", "test time", "failures allowed"], ["plan", "29", "10", "0"]]
    assert shown.lines[1:] == plan.instructions()
    judged = Shown(bc.demonstration_test(bc.Weibull(), reliability=0.9, time=10, truth=WEIBULL))
    assert judged.rows[0][-1] == "chance of passing"
    assert float(judged.rows[1][-1]) == pytest.approx(np.exp(-29 * 0.1**2), rel=1e-4)


@pytest.fixture(scope="module")
def accelerated():
    model = bc.Regression(bc.Weibull(), scale="log(`<volts>`)")
    truth = model.at(**dict(zip(model.parameters, [2, 16, -4], strict=True)))
    return bc.plan_accelerated_test(truth, {"<volts>": 5}, {"<volts>": 12}, 60, time_limit=1000)


def test_an_accelerated_plan_shows_the_legs_and_precision_of_both_tests(accelerated):
    shown = Shown(accelerated)
    assert shown.tags <= TABLE_TAGS
    assert shown.lines[0] == "Accelerated test: 60 units until 1000"
    assert shown.rows[0][-3:] == ["<volts>", "units", "failures"]
    assert [shown.rows[1][0], shown.rows[4][0]] == ["compromise", "optimum"]
    units = [int(row[-2]) for row in shown.rows[1:]]
    assert units == [*accelerated.compromise.table["units"], *accelerated.optimum.table["units"]]
    assert shown.lines[1].endswith(f" {accelerated.compromise.factor:.3g}.")
    assert shown.lines[2].endswith(f" {accelerated.optimum.factor:.3g}.")


def test_the_compromise_shows_by_itself(accelerated):
    for thing in (accelerated.compromise, replace(accelerated, optimum=None)):
        shown = Shown(thing)
        assert len(shown.lines) == 2
        assert [int(row[-2]) for row in shown.rows[1:]] == [*accelerated.compromise.table["units"]]


def test_a_study_shows_how_each_method_did_and_keeps_labels_as_text():
    schemes = {MARKUP: bc.TypeII(20, 10), "all": bc.Complete(20)}
    study = bc.run_study({"<i>law</i>": WEIBULL}, schemes, "mle", 20, random_seed=1)
    shown = Shown(study)
    assert shown.tags <= TABLE_TAGS
    assert shown.lines == ["Study: 20 replications", "Truth: <i>law</i>"]
    assert shown.rows[0][1:] == [
        "scheme",
        "method",
        "parameter",
        "bias",
        "rmse",
        "coverage",
        "used",
        "loss",
        "interval",
    ]
    assert [row[1] for row in shown.rows[1:]] == [MARKUP, MARKUP, "all", "all"]
    rmse = [float(row[5]) for row in shown.rows[1:]]
    assert rmse == pytest.approx(study.table()["rmse"].tolist(), rel=1e-4)
