"""The errors and warnings that lddm raises on purpose."""


class InputError(ValueError):
    """An argument, file or setting that cannot be used. The message names the cause."""


class ConvergenceWarning(UserWarning):
    """A solve stopped before it reached its tolerance."""
