"""Nothing in a report is clipped or overlaps, and it says what a reader needs."""

import html
import itertools
import json
import re

import numpy as np
import pytest

import bayescens as bc
from bayescens.report import figures
from tests.browser import browse

W = bc.Weibull()
TWO = bc.Regression(W, scale="arrhenius(temp, 'C') + log(volts)")
ENERGY = {"scale:arrhenius(temp, 'C')": 0.65, "scale:log(volts)": -2}
OVENS = bc.Legs(
    [(bc.TypeI(20, 3000), {"temp": t, "volts": v}) for t in (85, 105, 125) for v in (12, 24)]
)
BY_LOT = bc.Regression(W, scale="(1 | lot)")
LOTS = bc.Legs([(bc.TypeII(10, 7), {"lot": f"supplier's lot {j}"}) for j in range(9)])
MODES = {"seal.shape": 0.8, "seal.scale": 2.5e6, "wear.shape": 3, "wear.scale": 9e5}
HUMPS = {"1.weight": 0.3, "1.shape": 2, "1.scale": 100, "2.shape": 4, "2.scale": 900}
INSPECTED = bc.ProgressiveInterval(5000, np.arange(1, 9), [500] * 7)
SLOW = pytest.mark.slow
CASES = {
    "plain": (W, {"shape": 2, "scale": 9e4}, bc.TypeII(30, 18)),
    "inspected": (W, {"shape": 1.3, "scale": 80}, INSPECTED),
    "two stresses": (TWO, {"shape": 2, "scale:Intercept": -6} | ENERGY, OVENS),
    "modes": (bc.Modes({"seal": W, "wear": W}), MODES, bc.TypeI(60, 9e5)),
    "lots": (BY_LOT, {"shape": 3, "scale:Intercept": 7, "scale:sd(lot)": 0.3}, LOTS),
    "mixture": (bc.Mixture(W, 2), HUMPS, bc.Complete(120)),
}
# Ink on a picture's border is a label or a legend that was cut off.
MEASURING = """<script>onload = () => {
  const faults = [];
  for (const image of document.images) {
    const [width, height] = [image.naturalWidth, image.naturalHeight];
    const pen = new OffscreenCanvas(width, height).getContext("2d");
    pen.drawImage(image, 0, 0);
    const edges = [[0, 0, width, 1], [0, height - 1, width, 1], [0, 0, 1, height],
                   [width - 1, 0, 1, height]];
    if (edges.some(edge => pen.getImageData(...edge).data.some(x => x < 250)))
      faults.push("clipped: " + image.alt);
    if (Math.abs(image.width / image.height - width / height) > 0.02)
      faults.push("squashed: " + image.alt);
  }
  for (const width of [358, 928]) {
    document.body.style.width = width + "px";
    for (const part of document.querySelectorAll("p, figure, .wide"))
      if (part.getBoundingClientRect().width > width + 1) faults.push("too wide at " + width);
  }
  document.title = JSON.stringify(faults);
}</script>"""


def faults_in_a_browser(page, folder):
    unguarded = re.sub("<meta http-equiv.*", "", page)
    (folder / "measured.html").write_text(unguarded + MEASURING, encoding="utf-8")
    dom = browse((folder / "measured.html").as_uri(), folder, "--dump-dom")
    return json.loads(html.unescape(re.search("<title>(.*)</title>", dom)[1]))


def overlaps(figure):
    figure.draw_without_rendering()
    (ax,) = figure.axes
    texts = [ax.title, ax.xaxis.label, ax.yaxis.label]
    for axis in (ax.xaxis, ax.yaxis):
        low, high = sorted(axis.get_view_interval())
        texts += [tick.label1 for tick in axis.get_major_ticks() if low <= tick.get_loc() <= high]
    parts = [text for text in texts if text.get_text()] + list(filter(None, [ax.get_legend()]))
    pairs = itertools.combinations(parts, 2)
    return [(a, b) for a, b in pairs if a.get_window_extent().overlaps(b.get_window_extent())]


def text_of(page):
    return html.unescape(re.sub("<[^>]*>", " ", page))


@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
@pytest.mark.parametrize(
    "case", [x if x == "two stresses" else pytest.param(x, marks=SLOW) for x in CASES]
)
def test_no_label_or_legend_is_clipped_or_overlaps(case, tmp_path, monkeypatch):
    model, values, scheme = CASES[case]
    fit = bc.fit(scheme.simulate(model.at(**values), 1), model, random_seed=1)
    drawn, draw = [], figures._figure
    monkeypatch.setattr(figures, "_figure", lambda plot: drawn.append(draw(plot)) or drawn[-1])
    given = {"temp": 55, "volts": 5} if model is TWO else None
    bc.write_report(fit, tmp_path / "r.html", given=given, unit="hours")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert len(drawn) >= 4
    for figure in drawn:
        assert overlaps(figure) == []
        assert figure.axes[0].bbox.height / figure.dpi > 2.6
    assert not re.search(r"scale:|Gamma\(", text_of(page.partition("<h2>")[2]))
    assert faults_in_a_browser(page, tmp_path) == []
    if model is TWO:
        assert "Activation energy (eV)" in page
        (marks,) = [x for x in drawn[1].axes[0].lines if x.get_label() == "Failed"]
        assert len(marks.get_xdata()) == fit.data.n_failures


def test_the_browser_sees_a_legend_that_is_cut_off(tmp_path, monkeypatch):
    def draw(ax):
        ax.plot([0, 1], label="a long label")
        ax.legend(loc="upper left", bbox_to_anchor=(0.9, 1)).set_in_layout(False)

    monkeypatch.setattr(figures, "_plots", lambda *_: {"spoiled": draw})
    (image,) = figures.drawn(None, {}, 0.95, "both").values()
    page = f'<title></title><img src="{image}" alt="spoiled">'
    assert faults_in_a_browser(page, tmp_path) == ["clipped: spoiled"]


@pytest.fixture
def written(tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "_plots", lambda *_: {})

    def write(fit, **options):
        bc.write_report(fit, tmp_path / "r.html", **options)
        return text_of((tmp_path / "r.html").read_text(encoding="utf-8"))

    return write


def test_the_page_has_the_verdict_the_priors_range_and_the_counts_of_all_rows(written):
    data = bc.LifeData.from_events(np.resize([3, 5, 8, 9], 400), np.resize([1, 1, 1, 0], 400))
    fit = bc.fit(data, W, {"shape": bc.Gamma.from_interval(1.5, 3)}, random_seed=1)
    page = written(fit, require={"B10": 1}, side="lower", unit="days")
    assert re.search(r"Pass: the B10 life is above 1 days.*With 95% probability.* is above", page)
    assert "between 1.5 and 3.0, with 95% probability" in page
    assert "100 failed at 8" in page


@pytest.mark.parametrize("units", [120, 3000])
def test_a_law_that_does_not_fit_and_pooled_units_are_said_at_the_top(units, written, tmp_path):
    lives = bc.Complete(units).simulate(bc.Mixture(W, 2).at(**HUMPS), 1).lower
    rows = "".join(f"{x},{'new' if x > 300 else 'old'}\n" for x in lives)
    (tmp_path / "lives.csv").write_text(f"hours,design\n{rows}")
    with pytest.warns(bc.InferenceWarning, match="pooled"):
        fit = bc.fit(bc.read(tmp_path / "lives.csv"), W, random_seed=1)
    bc.save(fit, tmp_path / "fit.nc")
    top = written(bc.load(tmp_path / "fit.nc")).partition("Results")[0]
    assert "pooled" in top
    assert "The law does not describe these data" in top


def test_an_answer_beyond_the_oldest_unit_says_so(written):
    fit = bc.fit(INSPECTED.simulate(W.at(shape=1.3, scale=80), 1), W, random_seed=1)
    assert "The answer lies beyond the oldest unit, which reached 8." in written(fit)
    assert "beyond the oldest" not in written(fit, reliability_at=6)
