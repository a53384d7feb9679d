"""Every key that a plant file may hold, with the kind of its value. docs/plant-file.md gives their meanings."""

from typing import Annotated, Any, get_args

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, StrictBool, StrictStr, TypeAdapter

from vspsh.plant.config_types import Amount, Day, Integer, Number
from vspsh.plant.description import Market
from vspsh.plant.hourly_limits import DirectionName, Moment
from vspsh.plant.options import SolverOptions, StrategyOptions
from vspsh.plant.water_units import LevelUnit

MAX_UNITS = 24
MAX_POINTS = 100  # in a table of limits or of efficiency
MAX_ENTRIES = 1000  # outages of a unit, required levels, or rows of the gauge table


def _require_fraction(value: float) -> float:
    if not 0 < value <= 1:
        guess = f" Did you mean {value / 100:g}?" if 1 < value <= 100 else ""
        raise ValueError(f"is {value:g}, but must be a fraction between 0 and 1.{guess}")
    return value


def _require_name(value: str) -> str:
    if not (0 < len(value) <= 100 and value.isprintable() and value == value.strip()):
        raise ValueError(f"is {value[:110]!r}, but must be 1 to 100 printable characters with no space at either end.")
    return value


def _number_as_text(value: object) -> object:
    return str(value) if type(value) is int else value


def _list_of(kind: Any, min_length: int = 0, max_length: int = MAX_ENTRIES) -> Any:
    return Annotated[tuple[kind, ...], Field(min_length=min_length, max_length=max_length)]


def _one_or_list(kind: Any) -> Any:
    """Return a type for one value or a list of them. A union would report each fault twice."""
    one, several = TypeAdapter(kind), TypeAdapter(_list_of(kind, 1, MAX_POINTS))

    def validate(value: object) -> Any:
        return (several if isinstance(value, list | tuple) else one).validate_python(value)

    return Annotated[Any, PlainValidator(validate)]


def level_keys(stem: str) -> dict[str, Any]:
    """Return the keys of a level that may be given in any measure, such as `initial_mwh` and `initial_acre_ft`."""
    return {f"{stem}_{unit}": Number if "elevation" in unit else Amount for unit in get_args(LevelUnit)}


Name = Annotated[StrictStr, AfterValidator(_require_name)]
Fraction = Annotated[Number, AfterValidator(_require_fraction)]
Positive = Annotated[Number, Field(gt=0)]
Written = dict[str, Any]  # a table, whose keys are checked when it is read
_NUMBERS, _AMOUNTS = _one_or_list(Number), _one_or_list(Amount)

HEADERS: dict[str, dict[str, Any]] = {
    "": {
        "name": Name,
        "market": Market,
        "reservoir": Written,
        "units": _list_of(Written, 1, MAX_UNITS),
        "pump_while_generating": StrictBool,
        "strategy": StrategyOptions,
        "solver": SolverOptions,
    },
    "[reservoir]": {
        **dict.fromkeys(("min_mwh", "max_mwh", "min_acre_ft", "max_acre_ft"), Amount),
        **level_keys("initial"),
        **dict.fromkeys(("min_head_m", "max_head_m", "min_head_ft", "max_head_ft"), Amount),
        **dict.fromkeys(("inflow_mwh_per_hour", "inflow_cfs"), _NUMBERS),
        **dict.fromkeys(("min_release_mwh_per_hour", "min_release_cfs"), _AMOUNTS),
        **dict.fromkeys(("margin_mwh", "margin_acre_ft"), Amount),
        "required_levels": _list_of(Written),
        "gauge": Written,
    },
    "[reservoir.gauge]": {
        **dict.fromkeys(("elevation_ft", "elevation_m"), _list_of(Number, 2)),
        **dict.fromkeys(("storage_acre_ft", "storage_mwh"), _list_of(Number, 2)),
    },
    "[[reservoir.required_levels]]": {
        **level_keys("min"),
        **level_keys("max"),
        "hour_ending": Annotated[Integer, Field(ge=1, le=24)],
        "day": Day,
        "months": _list_of(Annotated[Integer, Field(ge=1, le=12)], 1, 12),
    },
    "[[units]]": {
        "name": Name,
        "count": Annotated[Integer, Field(ge=1, le=MAX_UNITS)],
        "efficiency": Fraction,
        "round_trip_efficiency": Fraction,
        "continuous_mode": StrictBool,
        "gateway_location": _one_or_list(Annotated[Name, BeforeValidator(_number_as_text)]),
        "generating": Written,
        "pumping": Written,
        "min_run_hours": Annotated[Integer, Field(ge=0, le=12)],
        "min_rest_hours": Annotated[Integer, Field(ge=0, le=12)],
        "max_starts_per_day": Annotated[Integer, Field(ge=1, le=24)],
        "ramp_mw_per_minute": Positive,
        "outages": _list_of(Written),
    },
    "[units.generating] or [units.pumping]": {
        "head_m": _AMOUNTS,
        "head_ft": _AMOUNTS,
        "min_mw": _AMOUNTS,
        "max_mw": _one_or_list(Positive),
        "start_cost_usd": Amount,
        "variable_cost_usd_per_mwh": Amount,
        "efficiency": _one_or_list(Fraction),
        "efficiency_at_mw": _list_of(Positive, 2, MAX_POINTS),
    },
    "[[units.outages]]": {
        "begins": Moment,
        "ends": Moment,
        "max_mw": Amount,
        "direction": DirectionName,
        "number": Annotated[Integer, Field(ge=1)],
    },
}
