"""The errors and warnings that lddm raises on purpose."""


class InputError(ValueError):
    """An argument, file or setting that cannot be used. The message names the cause."""


class ConvergenceWarning(UserWarning):
    """A solve stopped before it reached its tolerance."""


class ResolutionWarning(UserWarning):
    """The pixels are too coarse for the answer to be close to the true one."""


class FileNotice(UserWarning):
    """A file declares something that changes what its numbers mean."""
