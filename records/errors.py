"""The errors that qkdcert raises on purpose."""


class QkdcertError(Exception):
    """Base of every error that carries a message meant for the user."""


class InputError(QkdcertError, ValueError):
    """A file, argument or value is not allowed. The message names the cause."""


class PrecisionError(QkdcertError, ArithmeticError):
    """An engine cannot deliver the accuracy that it promises, so it returns no number."""


class InfeasibleError(QkdcertError):
    """A linear program has no solution. `key_length` reports this as a result."""


class QkdcertWarning(UserWarning):
    """A result is right as computed, but its run is void or doubtful."""
