"""What `solve` raises. Each message names the cause and what to do about it."""


class SolverError(Exception):
    """Base of every error that the solver raises on purpose."""


class InvalidInputError(SolverError, ValueError):
    """A field of the problem or of the options is out of range."""


class InfeasibleError(SolverError):
    """No packing exists, and that is proved."""


class NoPackingFoundError(SolverError):
    """The search ended with no packing onto the available nodes, and no proof that none exists."""


class BackendError(SolverError):
    """The chosen back end is missing, unlicensed or failed."""


class VerificationError(SolverError):
    """A result failed the independent check: a fault in the solver, never in the input."""
