"""`load`: whatever was stored at a path."""

from __future__ import annotations

import os
from typing import Any

from bayescens.model.binding import Stated
from bayescens.schemes.base import Scheme
from bayescens.storage.checkpoints import load_study
from bayescens.storage.fits import load_fit
from bayescens.support.arguments import as_path
from bayescens.support.idle_options import refuse_idle
from bayescens.support.public_calls import public


@public
def load(
    path: str | os.PathLike[str], *, family: Stated | None = None, scheme: Scheme | None = None
) -> Any:
    """Read a fit that `save` wrote, or a study's checkpoint. Nothing stored is run as code.

    Parameters
    ----------
    path : str or path-like
        The file of a fit, or the folder of a checkpoint.
    family : Family or model, optional
        Needed only if the fit used a `CustomFamily`, since code is never stored. For an average of
        several such, give a dict by label. A checkpoint of
        format 1 or 2 needs it for the true reliabilities, hazards and quantiles of such a family.
    scheme : Scheme, optional
        Needed only if a fit's data had a scheme of a class of your own. Without it there is a
        warning, and the data have no scheme to replay.

    Returns
    -------
    Fit or Study
        A fit has the same draws, data and priors, with any groups that were added to its
        ``idata``. A study has the blocks that were finished.

    Raises
    ------
    DataError
        If the path cannot be opened, holds neither, is damaged or has a newer format. Also if a
        fit's family of your own is not given or has changed, or `scheme` has another number of
        units.

    Warns
    -----
    InferenceWarning
        If a checkpoint lacks some blocks.

    Examples
    --------
    >>> fit = bc.fit(bc.datasets.load("flood"), bc.Weibull(), random_seed=1)
    >>> bc.save(fit, "flood.nc")
    >>> bc.load("flood.nc").params == fit.params
    True
    """
    if not as_path(path).is_dir():
        return load_fit(path, family, scheme)
    refuse_idle("a checkpoint's blocks are not replayed", scheme=scheme)
    return load_study(as_path(path), family)
