"""Failures that a user can act on. Each message names the cause, and is shown without a traceback."""


class VspshError(Exception):
    """The base of every expected failure."""


class InputError(VspshError):
    """A record, a file, an argument of the Python API or a forecaster's result can't be used."""


class OutputError(VspshError):
    """A file can't be written."""


class SettingsError(VspshError):
    """An environment setting is missing or wrong."""


class PlantFileError(VspshError):
    """A plant file can't be read, or describes an impossible plant."""


class FileError(InputError):
    """A file of prices, forecasts, awards, metered output or bids is refused."""


class PjmError(VspshError):
    """Data Miner refused a request, or gave a reply that makes no sense."""


class PjmUnavailableError(PjmError):
    """Data Miner could not be reached, or is overloaded. A later try may work."""


class BadPricesError(VspshError):
    """Pulled prices failed validation."""


class HistoryError(VspshError):
    """There is too little price history to bid from."""


class SolverError(VspshError):
    """The solver gave no solution."""


class NoSolutionError(SolverError):
    """The solver reached a limit before it had any solution."""


class InfeasibleError(SolverError):
    """The model has no solution at all."""


class BadBidsError(VspshError):
    """Bids failed the check before publishing."""


class RunError(VspshError):
    """A run can't go on from the state that it is in."""


class AirflowError(VspshError):
    """Airflow could not be started, or stopped by itself."""


class WarehouseError(VspshError):
    """The warehouse can't be opened, or can't serve a request."""


class WarehouseUnavailableError(WarehouseError):
    """The database can't be reached, or the connection was lost. A later try may work."""
