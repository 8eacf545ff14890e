"""The settings of a plant. Each study declares its own group, beside its problem."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Annotated, Any, Literal, TypeVar
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, SecretStr, ValidationError, ValidationInfo

from configs import MOST_KEEP_DAYS
from configs.sources import ColumnSource, Condition, TableSource, Zone, as_list
from models.errors import BadInput, Flaw, did_you_mean
from models.plant.days_off import Holidays
from models.plant.failures.tables import FailureSettings
from models.plant.settings import Settings

_Group = TypeVar("_Group", bound=BaseModel)


def _five_fields(text: str) -> str:
    """Only Prefect can say the rest, and it takes seconds to import: see `deployments/schedule.py`."""
    if len(text.split()) != 5:
        raise ValueError("not a cron schedule (it needs five fields); '0 2 * * *' is 02:00 every night")
    return text


def _known_region(region: str) -> str:
    Holidays(region).year_from(date.today())
    return region


def _known_holidays(worked: list[str], info: ValidationInfo) -> list[str]:
    if region := info.data.get("holidays"):
        Holidays(region, tuple(worked)).check_worked()
    elif worked and "holidays" in info.data:
        raise ValueError("takes days out of `holidays`, which is not set")
    return worked


class Schedule(Settings):
    cron: Annotated[str, AfterValidator(_five_fields)] = Field("0 2 * * *", description="When the nightly run starts.")
    timezone: Zone | None = Field(
        None, description="The schedule's time zone; by default the plant's, or this machine's."
    )


class PlantSettings(Settings):
    name: str = Field(min_length=1, max_length=200, description="By default the folder's or workbook's name.")
    timezone: Zone | None = Field(None, description="The plant's time zone, and that of any table that names none.")
    holidays: Annotated[str, AfterValidator(_known_region)] | None = Field(
        None, description="The country or region, as in DE-BY, whose holidays are kept."
    )
    holidays_worked: Annotated[list[str], BeforeValidator(as_list), AfterValidator(_known_holidays)] = Field(
        [], description="The holidays that are not kept, by date or by the name that `check` lists."
    )
    schedule: Schedule = Schedule()
    notify: Annotated[list[SecretStr], BeforeValidator(as_list)] = Field(
        [], description="Apprise URLs told of failed or infeasible runs; `${NAME}` reads the environment."
    )
    keep_days: int | None = Field(
        None, ge=0, le=MOST_KEEP_DAYS, description="A served night prunes the plant's older runs; by default none."
    )
    notify_on: Annotated[list[Literal["failure", "digest"]], BeforeValidator(as_list)] = Field(
        ["failure"], description="What `notify` is told: failures, and the report's first screen every night."
    )
    tables: dict[str, TableSource] = Field({}, description="Only for exports that come with other names.")
    failures: FailureSettings = FailureSettings()


def validated(
    group: type[_Group], values: Any, prefix: str = "", *, complete: bool = True, zone: str | None = None
) -> _Group | None:
    """Raises BadInput with every flaw. Unless `complete`, a missing setting is no flaw, and gives None.

    `zone` is that of `now`.
    """
    try:
        return group.model_validate(values, context=zone and ZoneInfo(zone))
    except ValidationError as error:
        errors = [one for one in error.errors() if complete or one["type"] != "missing"]
        if errors:
            raise BadInput(*_flaws(group, errors, prefix)) from None
        return None


def _flaws(group: type[BaseModel], errors: list[Any], prefix: str) -> Iterator[Flaw]:
    for error in errors:
        path = [str(part) for part in error["loc"]]
        place = "setting " + ".".join(filter(None, [prefix, *path]))
        if error["type"] == "extra_forbidden":
            yield Flaw(f"unknown{did_you_mean(path[-1], _names_under(group, path[:-1]))}", place)
        elif error["type"] == "missing":
            yield Flaw("required, but not given", place)
        elif error["type"] == "model_type":
            yield Flaw("should be a group of settings, as in {name: value}", place)
        else:
            cause = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
            is_shown = path[:1] != ["notify"] and "database" not in path and not isinstance(error["input"], Mapping)
            yield Flaw(cause, place, value=str(error["input"]) if is_shown else None)


def _names_under(group: Any, path: list[str]) -> list[str]:
    if path[:1] == ["tables"]:
        inner: type[BaseModel] = TableSource if len(path) < 3 else Condition if path[2] == "where" else ColumnSource
        return [field.alias or name for name, field in inner.model_fields.items()]
    for part in path:
        group = getattr(getattr(group, "model_fields", {}).get(part), "annotation", None)
    return list(getattr(group, "model_fields", ()))
