"""What the tables of a plant file share: the kinds of their values, and how their faults are listed."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    AfterValidator,
    Field,
    ModelWrapValidatorHandler,
    StrictStr,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from vspsh.plant.config_types import ConfigModel, KeyFault, Number
from vspsh.plant.hints import keys_meant

MAX_UNITS = 24
MAX_POINTS = 100  # in a table of limits or of efficiency
MAX_ENTRIES = 1000  # outages of a unit, required levels, or rows of the gauge table

T = TypeVar("T")
Check = Callable[[], object]  # it raises a KeyFault if some keys don't fit together


def _require_fraction(value: float) -> float:
    if not 0 < value <= 1:
        guess = f" Did you mean {value / 100:g}?" if 1 < value <= 100 else ""
        raise ValueError(f"is {value:g}, but must be a fraction between 0 and 1.{guess}")
    return value


def _require_name(value: str) -> str:
    if not (0 < len(value) <= 100 and value.isprintable() and value == value.strip()):
        raise ValueError(f"is {value[:110]!r}, but must be 1 to 100 printable characters with no space at either end.")
    return value


def _one_or_list(value: object, validate_list: ValidatorFunctionWrapHandler) -> Any:
    """Take one value as a list of one. A union would report each fault twice."""
    if isinstance(value, list | tuple):
        return validate_list(value)
    try:
        return validate_list([value])
    except ValidationError as cause:
        raise _refusal(fault | {"loc": ()} for fault in cause.errors()[:1]) from None


Name = Annotated[StrictStr, AfterValidator(_require_name)]
Fraction = Annotated[Number, AfterValidator(_require_fraction)]
Positive = Annotated[Number, Field(gt=0)]
Several = Annotated[tuple[T, ...], Field(min_length=1, max_length=MAX_POINTS), WrapValidator(_one_or_list)]
Entries = Annotated[tuple[T, ...], Field(max_length=MAX_ENTRIES)]


class Written(ConfigModel):
    """A table as a person writes it. Neither an unknown key nor a failed check hides another fault."""

    def checks(self) -> Iterable[Check]:
        return ()

    def one_of(self, *keys: str) -> str | None:
        """Return which of these keys is given. They are other ways to say one thing, so two are a fault."""
        given = [key for key in keys if key in self.model_fields_set]
        if len(given) > 1:
            raise KeyFault(given[1], f"says the same as {given[0]}. Keep one of the two.")
        return given[0] if given else None

    def required(self, key: str) -> Any:
        if key not in self.model_fields_set:
            raise KeyFault(key, "is missing. Add it.")
        return getattr(self, key)

    @model_validator(mode="wrap")
    @classmethod
    def _list_every_fault(cls, written: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(written, dict):
            return validate(written)
        unknown = [key for key in written if key not in cls.model_fields]
        misspelt = {meant for key in unknown for meant in keys_meant(key, cls.model_fields)} - written.keys()
        faults: list[Any] = [{"type": "extra_forbidden", "loc": (key,), "input": written[key]} for key in unknown]
        try:
            table = validate({key: value for key, value in written.items() if key not in unknown})
        except ValidationError as cause:
            raise _refusal([*faults, *cause.errors()]) from None
        for check in table.checks():
            try:
                check()
            except KeyFault as fault:
                if fault.key not in misspelt:
                    faults.append({"type": "value_error", "loc": (), "input": written, "ctx": {"error": fault}})
        if faults:
            raise _refusal(faults)
        return table


def _refusal(faults: Iterable[Any]) -> ValidationError:
    return ValidationError.from_exception_data("the plant file", list(faults))


@contextmanager
def within(key: str) -> Iterator[None]:
    """Blame this key for a value that can't be converted, or put it before the key of a fault in its table."""
    try:
        yield
    except ValueError as cause:
        raise KeyFault(f"{key}.{cause.key}" if isinstance(cause, KeyFault) else key, str(cause)) from None
