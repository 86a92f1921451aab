import math
import re

import pytest

import bayescens as bc
from tests.browser import browse

HOSTILE = "<script>document.title='run'</script>"


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "<img src=x>.csv"
    bc.datasets.load("flood").to_frame().assign(**{HOSTILE: "a"}).to_csv(path, index=False)
    return bc.fit(bc.read(path), bc.InverseWeibull(), random_seed=1)


@pytest.fixture(scope="module")
def page(fit, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "report.html"
    bc.write_report(fit, path, title=HOSTILE)
    return path


def test_the_page_is_self_contained_and_holds_the_findings(fit, page):
    html = page.read_text(encoding="utf-8")
    assert re.findall(r'(?:src|href)="(.{10})', html) == ["data:image"] * 4
    assert "<script" not in html
    assert "&lt;img src=x&gt;.csv" in html
    # These intervals are between 0.1 and 1 wide, and between 0.01 and 0.1.
    for name, row, places in (
        ("median life", fit.quantile(0.5).iloc[0], 2),
        ("B10 life", fit.quantile(0.1).iloc[0], 3),
    ):
        ways = zip(row * 10**places, (round, math.floor, math.ceil), strict=True)
        estimate, lower, upper = (f"{way(x) / 10**places:.{places}f}" for x, way in ways)
        assert f"<td>{name}</td><td>{estimate}</td><td>{lower} to {upper}</td>" in html
    for figure in fit.compare()["shape"]:
        assert f"{figure:.5g}" in html
    assert "Seed 1. bayescens" in html


def test_a_browser_shows_it_as_text_and_prints_it(page, tmp_path):
    dom = browse(page.as_uri(), tmp_path, "--dump-dom")
    assert "<title>&lt;script&gt;" in dom
    assert (dom.count("<img "), dom.count("<table>")) == (4, 3)
    browse(page.as_uri(), tmp_path, f"--print-to-pdf={tmp_path}/page.pdf")
    assert 1 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "page.pdf").read_bytes())) <= 3


def test_data_with_no_mle_get_a_report_that_says_so(tmp_path):
    with pytest.warns(bc.InferenceWarning):
        fit = bc.fit(bc.TypeI(9, 5).observe([]), bc.Weibull(), random_seed=1)
    bc.write_report(fit, tmp_path / "report.html")
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "The prior decides the answer" in html
    assert "No MLE exists" in html
