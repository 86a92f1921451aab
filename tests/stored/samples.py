"""What the stored samples were made from."""

import bayescens as bc
from tests.laws import UserInverseWeibull, law

FAMILIES = {
    "InverseWeibull": "theta",
    "Weibull": "theta",
    "MarshallOlkinWeibull": "rate",
    "Exponential": "rate",
    "LogNormal": "scale",
    "LogLogistic": "rate",
    "BurrXII": "scale",
    "Gompertz": "scale",
    "GeneralizedExponential": "rate",
}


def every_family_study(**options):
    """Run each family through each method, on a test with a clock and one without."""
    truths = {name: law(name) for name in FAMILIES}
    truths["theta"] = bc.InverseWeibull("theta").at(shape=2, theta=6)
    truths["own"] = UserInverseWeibull().at(shape=2.5, scale=3)
    methods = [
        "mle",
        "amle",
        "lse",
        "rk",
        bc.Method("bayes", "bayes", loss="absolute"),
        bc.Method("mle", "profile", intervals="profile"),
    ]
    schemes = [bc.Progressive("5, 0*18, 4"), bc.TypeI(30, 3.5)]
    return bc.run_study(
        truths, schemes, methods, 4, random_seed=3, joint="likelihood", quantiles=[0.1], **options
    )


def study_under_default_priors(**options):
    """Run the kinds of model whose default priors differ between the formats of checkpoints."""
    weibull = {"shape": 1.7, "scale": 3}
    truths = {
        "Weibull": law("Weibull"),
        "tilted": law("MarshallOlkinWeibull"),
        "own": UserInverseWeibull().at(shape=2.5, scale=3),
        "weak": bc.LimitedFailure(bc.Weibull()).at(fraction=0.7, **weibull),
        "threshold": bc.Threshold(bc.Weibull()).at(threshold=0.5, **weibull),
    }
    methods = ["mle", "bayes", bc.Method("bayes", "linex", loss=bc.Linex(-1))]
    return bc.run_study(truths, bc.TypeI(30, 3.5), methods, 6, random_seed=3, **options)


def fit_with_checksums():
    """Give a fit whose default prior on an intercept has a unit of time."""
    model = bc.Regression(bc.Weibull("theta"), theta="volts")
    truth = model.at(**{"shape": 2, "theta:Intercept": -15, "theta:volts": 0.5})
    legs = bc.Legs([(bc.TypeII(10, 8), {"volts": volts}) for volts in (2, 4)])
    return bc.fit(legs.simulate(truth, 1), model, None, 50, 2, 1)


def format_2_fits():
    """Give a fit of each kind that format 2 holds, with the conditions of its stored answer."""
    model = bc.Regression(bc.Weibull(), scale="log(volts) + design")
    coefficients = {"scale:Intercept": 8, "scale:log(volts)": -3, "scale:design[T.old]": -0.4}
    legs = [
        (bc.TypeI(30, 230), {"volts": bc.Steps([0, 150], [2, 3]), "design": "new"}),
        (bc.TypeII(12, 8), {"volts": 4, "design": "old"}),
    ]
    data = bc.Legs(legs).simulate(model.at(shape=1.8, **coefficients), 1)
    priors = {"scale:log(volts)": bc.Normal(-3, 1)}
    regression = bc.fit(data, model, priors, 50, 2, 1)
    model = bc.Modes(
        {"infant": bc.LimitedFailure(bc.Exponential()), "wear": bc.Threshold(bc.Weibull())}
    )
    params = {
        "infant.fraction": 0.2,
        "infant.scale": 0.3,
        "wear.threshold": 2,
        "wear.shape": 2,
        "wear.scale": 3,
    }
    data = bc.TypeI(40, 5).simulate(model.at(**params), 1)
    modes = bc.fit(data, model, {"infant.fraction": bc.Beta(2, 8)}, 50, 2, 1)
    return {"regression": (regression, {"volts": 2, "design": "old"}), "modes": (modes, {})}


def format_3_fits():
    """Give a fit with lots, and a result of its draws that has no priors."""
    model = bc.Regression(bc.Weibull(), scale="(1 | lot)")
    truth = model.at(**{"shape": 2, "scale:Intercept": 4, "scale:sd(lot)": 0.4})
    data = bc.Legs([(bc.TypeII(8, 5), {"lot": lot}) for lot in "ABCDEF"]).simulate(truth, 1)
    lots = bc.fit(data, model, None, 50, 2, 1)
    return {"lots": lots, "draws": bc.from_draws(model, lots.idata, data)}


def format_4_fits():
    """Give fits with earlier withdrawals, with retired and new units, and with `of_scale`."""
    withdrawn = bc.Progressive([4, 0, 0, 2]).observe([3, 5, 8, 9])
    fleet = bc.LifeData.from_events(
        [3, 5, 8, 4, 9, 6, 9, 0],
        [1, 1, 1, 1, 0, 0, 0, 0],
        [1, 1, 1, 1, 2, 4, 8, 16],
        covariates={"plant": list("AABBAABB")},
        in_service=[1, 1, 1, 1, 1, 0, 1, 1],
    )
    model = bc.Regression(bc.Weibull(), scale="plant")
    return {
        "withdrawn": bc.fit(withdrawn, bc.Weibull(), None, 50, 2, 1),
        "fleet": bc.fit(fleet, model, None, 50, 2, 1),
        "theta": bc.fit(withdrawn, bc.Weibull("theta"), None, 50, 2, 1),
    }
