"""The errors that chebrearr raises."""


class ChebrearrError(Exception):
    """Base of every error that chebrearr raises. Bad input is also a `ValueError`.

    Examples
    --------
    >>> import chebrearr as cr
    >>> try:
    ...     cr.Density(lambda x: x, (1, 0))
    ... except cr.ChebrearrError as error:
    ...     print(isinstance(error, ValueError))
    True
    """


class InputError(ChebrearrError, ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""


class MissingDrawError(InputError):
    """A draw that is NaN or masked."""

    index: int  # its position in the data


class MiscountError(InputError):
    """Two passes over the draws that disagree."""


class NoMassError(InputError):
    """A function that is zero wherever it was tried."""


class NotIntegrableError(InputError):
    """A function whose integral is infinite."""


class ResolutionError(InputError):
    """A function that cannot be resolved within the limits on work and accuracy."""
