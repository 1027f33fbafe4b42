"""Failures that are explained to the user, without a traceback."""


class GridbillError(Exception):
    """Something went wrong that is not the input's fault. Exit status 1."""


class BadInput(GridbillError):
    """The input cannot be used. The message names the place and the cause, one problem to a line. Exit status 2."""


class NotFound(BadInput):
    """The account, document, tariff or fee does not exist."""


class Unbillable(BadInput):
    """A supply cannot be billed until a read, a term or a figure is mended. A run holds the account."""


class Unavailable(GridbillError):
    """The store or a service did not answer. Trying again is safe."""
