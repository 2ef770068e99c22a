"""What every part of the plant file shares: strict keys, quantities, secrets, and errors that know their place."""

import os
import re
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from headrace.errors import InputError, suggest
from headrace.plant import units

_ENVIRONMENT_REFERENCE = re.compile(r"\$\{(\w+)\}")
_WIDEST_M = 20


class PlantError(InputError):
    """A fault found by a validator, with the keys that lead to it from the section being validated."""

    def __init__(self, message: str, *path: str | int) -> None:
        super().__init__(message)
        self.path = path


class Section(BaseModel):
    """A mapping in the plant file. Fields carry their unit in the name, and the file's key as alias."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in known:
                    raise PlantError(f"unknown key '{key}'. {suggest(key, known)}", key)
        return {} if given is None else given

    def refuse_keys(self, keys: Iterable[str], what: str) -> None:
        """For keys of this section that do not suit what it describes."""
        given = {type(self).model_fields[name].alias or name for name in self.model_fields_set}
        for key in keys:
            if key in given:
                raise PlantError(f"{what} has no `{key}`. Remove it, or check the `kind`.", key)


def quantity(dimension: units.Dimension) -> BeforeValidator:
    return BeforeValidator(lambda given: units.parse_quantity(str(given), dimension))


def _check_efficiency(value: float) -> float:
    if not 0 < value <= 1:
        raise InputError(f"{value:g} is not an efficiency. Write a fraction such as 0.95, or 95 %.")
    return value


def _check_diameter(diameter_m: float) -> float:
    if diameter_m > _WIDEST_M:
        raise InputError(f"{diameter_m:g} m is wider than any pipe or runner. Did you mean mm?")
    return diameter_m


def _check_rising(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] > bounds[1]:
        raise InputError("write the lower bound first.")
    return bounds


def _check_secret(text: str) -> str:
    if not _ENVIRONMENT_REFERENCE.fullmatch(text):
        raise InputError("a secret may not stand in the plant file. Write ${NAME} and set NAME in the environment.")
    return text


def expand_secrets(text: str) -> str:
    """Fill in each `${NAME}`. Called where the secret is used, so that it is never stored."""

    def look_up(match: re.Match[str]) -> str:
        if match[1] not in os.environ:
            raise InputError(f"The plant file refers to ${{{match[1]}}}, which is not set in the environment.")
        return os.environ[match[1]]

    return _ENVIRONMENT_REFERENCE.sub(look_up, text)


rising = AfterValidator(_check_rising)
Name = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$")]
Secret = Annotated[str, AfterValidator(_check_secret)]
Fraction = Annotated[float, quantity(units.FRACTION), Field(ge=0)]
Efficiency = Annotated[float, quantity(units.FRACTION), AfterValidator(_check_efficiency)]
Elevation = Annotated[float, quantity(units.LENGTH)]
Length = Annotated[float, quantity(units.LENGTH), Field(gt=0)]
Diameter = Annotated[Length, AfterValidator(_check_diameter)]
Flow = Annotated[float, quantity(units.FLOW), Field(gt=0)]
Pressure = Annotated[float, quantity(units.PRESSURE), Field(ge=0)]
Power = Annotated[float, quantity(units.POWER), Field(gt=0)]
Speed = Annotated[float, quantity(units.SPEED), Field(gt=0)]
Frequency = Annotated[float, quantity(units.FREQUENCY), Field(gt=0)]
Density = Annotated[float, quantity(units.DENSITY), Field(gt=0)]
Resistance = Annotated[float, quantity(units.RESISTANCE), Field(ge=0)]
Duration = Annotated[float, quantity(units.DURATION), Field(ge=0)]
