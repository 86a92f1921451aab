"""A posterior's means, for which most references are written."""


def means_of(fit):
    return {name: float(draws.mean()) for name, draws in fit._sample.params.items()}
