"""Taking typed values out of parsed TOML. Each mistake is reported with its place and its key."""

import datetime
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

from vrcheck.base._arguments import show, suggestion
from vrcheck.base._errors import InputError
from vrcheck.papers._number import Printed


class Float(str):
    """The text of a TOML float, so that 1.7200 keeps its zeros."""


@dataclass(frozen=True)
class Section:
    """One TOML table, and what a message calls it."""

    data: Mapping[str, Any]
    where: str

    def __contains__(self, key: str) -> bool:
        return key in self.data

    def refuse(self, key: str, expected: str, hint: str = "") -> NoReturn:
        seen = f"{key} = {_toml(self.data[key])}" if key in self else f"{key} is missing"
        raise InputError(f"{self.where}: {seen}; expected {expected}.{hint}")

    def allow(self, keys: Collection[str]) -> None:
        """Refuse any other key."""
        for key in self.data:
            if key not in keys:
                hint = suggestion(key.strip().lower(), keys)
                raise InputError(
                    f"{self.where}: unknown key {show(key)}; expected one of: "
                    f"{', '.join(keys)}.{hint}"
                )

    def text(self, key: str, default: str | None = None) -> str:
        value = self.data.get(key, default)
        if type(value) is not str or (default is None and not value.strip()):
            self.refuse(key, "text in quotes")
        return value.strip()

    def texts(self, key: str, allowed: Collection[str] | None = None) -> tuple[str, ...]:
        """A list of texts; one alone needs no brackets."""
        value = self.data.get(key, [])
        items = value if isinstance(value, list) else [value]
        if any(type(item) is not str for item in items):
            self.refuse(key, "a list of texts in quotes")
        for item in items:
            if allowed is not None and item not in allowed:
                self.refuse(key, f"some of: {', '.join(allowed)}", suggestion(item, allowed))
        return tuple(item.strip() for item in items)

    def flag(self, key: str) -> bool:
        value = self.data.get(key, False)
        if not isinstance(value, bool):
            self.refuse(key, "true or false")
        return value

    def count(self, key: str, *, minimum: int = 1, otherwise: str = "") -> int:
        value = self.data.get(key)
        number = float(value) if isinstance(value, Float) else value
        if type(value) is str and re.fullmatch(r"[0-9]{1,18}", value):
            number = int(value)
        if isinstance(number, float) and number.is_integer():
            number = int(number)
        if type(number) is not int or not minimum <= number < 2**63:
            self.refuse(key, f"a whole number of at least {minimum}{otherwise}")
        return number

    def printed(self, key: str, *, rounded: bool = False, signed: bool = True) -> Printed:
        value = self.data[key]
        is_text = isinstance(value, str) or type(value) is int
        number = Printed.parse(str(value), rounded=rounded) if is_text else None
        if number is None:
            comma = " Write a decimal point, and no commas." if "," in str(value) else ""
            self.refuse(key, "one number, such as 1.7200 or 3.9e-4", comma if is_text else "")
        if number.value < 0 and not signed:
            self.refuse(key, "a number that is not negative")
        return number

    def number(self, key: str, *, signed: bool = True) -> float:
        """A number whose digits do not matter; NaN if it is not given."""
        return self.printed(key, signed=signed).value if key in self else math.nan

    def sections(self, key: str, *, required: bool = True) -> list["Section"]:
        value = self.data.get(key, [])
        items = value if isinstance(value, list) else [value]
        if (required and not items) or not all(isinstance(item, dict) for item in items):
            self.refuse(key, f"one or more, each under its own [[…{key}]] or in braces")
        return [
            Section(item, f"{self.where}, {key} {position}")
            for position, item in enumerate(items, start=1)
        ]


def _toml(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if isinstance(value, Float | datetime.date | datetime.time) else show(value)
