"""The settings under `tables`: where a table comes from, and how its export is read."""

import codecs
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SecretStr,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from models.plant.settings import Settings


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError("not a time zone; write one such as Europe/Berlin") from None
    return name


def _known_encoding(name: str) -> str:
    try:
        b"  ".decode(name, "ignore")
    except (LookupError, ValueError):
        raise ValueError("not an encoding; write one such as utf-8 or cp1252") from None
    return codecs.lookup(name).name


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Zone = Annotated[str, AfterValidator(_known_zone)]


_Texts = Annotated[list[str], BeforeValidator(as_list)]


class ColumnSource(Settings):
    headers: _Texts = Field([], alias="from", description="A header, or several to join; by default our own name.")
    value: str | None = Field(None, description='The same in every row; `""` leaves the column out.')
    unit: Literal["seconds", "minutes", "hours", "days"] | None = Field(None, description="Of a bare number.")
    map: dict[str, str] = Field({}, description="A value, exactly as written → the value to read.")
    default: str | None = Field(None, description="Stands for a blank, and for what `map` lacks.")

    @model_validator(mode="before")
    @classmethod
    def _from_headers(cls, given: Any) -> Any:
        return {"from": given} if isinstance(given, str | int | list) else given

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if self.value is not None and (self.headers or self.map or self.default is not None):
            raise ValueError("value is the same in every row, so it takes no from, map or default")
        return self

    @model_serializer(mode="wrap")
    def _as_written(self, dump: SerializerFunctionWrapHandler) -> Any:
        given = {key: value for key, value in dump(self).items() if value not in (None, [], {})}
        given.pop("headers", None)
        headers = self.headers[0] if len(self.headers) == 1 else self.headers
        return ({"from": headers} if headers else {}) | given if given else headers


class Condition(Settings):
    among: _Texts | None = Field(None, alias="is", description="The value, or values, to keep.")
    other_than: _Texts | None = Field(None, alias="not", description="The value, or values, to drop.")
    contains: _Texts | None = Field(None, description="Keeps text that holds this, or any of these.")
    at_least: str | None = Field(None, description="A number, a length of time, a time or text.")
    at_most: str | None = Field(None, description="The same. A date alone takes in its whole day.")

    @model_validator(mode="before")
    @classmethod
    def _from_values(cls, given: Any) -> Any:
        if given == {}:
            raise ValueError('needs a value; a blank is written ""')
        return given if isinstance(given, dict) else {"is": given}

    @model_serializer(mode="plain")
    def _as_written(self) -> Any:
        fields = type(self).model_fields
        given = {fields[name].alias or name: value for name, value in self if value is not None}
        return self.among if list(given) == ["is"] else given


class TableSource(Settings):
    file: str | None = Field(None, description="The file, relative to the plant's folder, or a pattern with `*`.")
    sheet: str | None = Field(None, description="The sheet of a workbook.")
    query: str | None = Field(None, description="SQL whose result is the table, on the folder's files or `database`.")
    database: SecretStr | None = Field(None, description="A SQLAlchemy URL; `${NAME}` reads the environment.")
    query_seconds: float = Field(60, gt=0, le=3600, description="The time that the query may take.")
    ignore: bool = Field(False, description="There is no such table, though a file or sheet bears its name.")
    max_age_hours: float | None = Field(None, gt=0, description="A file that is older is bad input.")
    columns: dict[str, ColumnSource] = Field({}, description="Our column's name → a header, a list, or a group.")
    where: dict[str, Condition] = Field({}, description="Header → the values of the rows to keep, or a group.")
    repeated: Literal["sum", "first", "last"] | None = Field(None, description="What to do with rows of one key.")
    samples: bool = Field(False, description="In `downtime`: each row is a state, and `where` picks those of a stop.")
    header_row: int | None = Field(
        None, ge=0, le=1000, description="The header's row, or 0 if there is none; by default it is found."
    )
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = Field(
        None, description="Of a text file, such as cp1256."
    )
    delimiter: Literal[",", ";", "\t", "|"] | None = Field(None, description="Of a text file.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark of numbers stored as text.")
    date_order: Literal["day_first", "month_first", "year_first"] | None = Field(
        None, description="For dates such as 01/02/2026."
    )
    serial_dates: bool | None = Field(None, description="Whether a `due` such as 46300 is an Excel date or a period.")
    timezone: Zone | None = Field(None, description="Of times without an offset; durations then span clock changes.")
    repeated_hour: Literal["first", "second"] | None = Field(
        None, description="Which is meant by a time in the hour that repeats when the clocks go back."
    )

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if self.database is not None and not self.query:
            raise ValueError("database needs a query")
        if self.database is not None and (self.file or self.sheet or self.max_age_hours):
            raise ValueError("file, sheet and max_age_hours are for files, not for a database")
        if self.samples and not self.where:
            raise ValueError("samples needs a `where` that picks the states in which a machine is down")
        return self

    def headers_of(self, column: str) -> list[str]:
        """Those from which one of our columns is read."""
        own = self.columns.get(column)
        return [column] if own is None else [] if own.value is not None else own.headers or [column]
