"""Labels are drawn with a font that has their letters."""

import io

import matplotlib
import pytest
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

import bayescens as bc

PLOTS = {
    "legend": lambda data, _: bc.plots.probability(data),
    "legend below": lambda _, mle: bc.plots.probability(mle),
    "ticks": lambda _, mle: bc.plots.life_stress(mle),
    "categories": lambda data, mle: bc.plots.residuals(mle, against=next(iter(data.covariates))),
    "study": lambda data, _: bc.plots.study(
        bc.run_study(
            bc.Weibull().at(shape=2, scale=1),
            bc.Complete(5),
            {data.covariates.iloc[0, 0]: "mle"},
            3,
        )
    ),
}


def is_installed(letter):
    paths = (x for x in font_manager.findSystemFonts() if "Emoji" not in x and "Resort" not in x)
    return any(FT2Font(path).get_char_index(ord(letter)) for path in paths)


@pytest.mark.filterwarnings("error:Glyph .* missing")
@pytest.mark.parametrize("plot", PLOTS)
# Matplotlib itself comes with a font that has the second pair, though its default font does not.
@pytest.mark.parametrize(("name", "levels"), [("设计", ["旧型", "あたらしい"]), ("x", ["ⓐ", "ⓑ"])])
def test_no_letter_is_drawn_as_a_box(plot, name, levels):
    if not name.isascii() and not is_installed(name[0]):
        pytest.skip("no font with Chinese letters is installed")
    times = [3, 4, 5, 7, 8, 9, 11, 12]
    data = bc.LifeData(times, times, covariates={name: levels * 4})
    settings = dict(matplotlib.rcParams)
    ax = PLOTS[plot](data, bc.estimate(data, bc.Regression(bc.Weibull(), scale=name)))
    ax.figure.savefig(io.BytesIO(), format="png", dpi=30)
    assert matplotlib.rcParams["font.family"] == settings["font.family"]
