"""The errors that pricer raises on purpose. Each message gives the cause and the mend."""


class PricerError(Exception):
    """Base of every error that pricer raises on purpose."""


class InputError(PricerError, ValueError):
    """A value, a row, a file or a combination of features that cannot be used as given."""


class SolverError(PricerError, ArithmeticError):
    """A well-formed problem that the scheme could not solve."""


def require(condition: bool, message: str) -> None:
    """Raise `InputError(message)` unless `condition` holds. Word it so that NaN fails."""
    if not condition:
        raise InputError(message)
