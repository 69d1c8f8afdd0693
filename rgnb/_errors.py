"""The library's own exception."""


class ConvergenceError(RuntimeError):
    """No method could bring a result to its stated accuracy."""

    __module__ = "rgnb"
