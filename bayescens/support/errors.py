"""The errors and the warning that the package raises."""


class DataError(ValueError):
    """The input cannot be read, or contradicts itself or its scheme."""


class EstimationError(ValueError):
    """The estimate or interval that was asked for does not exist for these data."""


class TooLargeError(EstimationError):
    """The result exists, but would take too much time or memory."""


class InferenceWarning(UserWarning):
    """There is a result, but it should not be trusted blindly."""
