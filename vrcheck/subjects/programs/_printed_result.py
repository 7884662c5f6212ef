"""Reading an estimate and its error from what a program printed."""

import json
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from vrcheck.base._arguments import show
from vrcheck.base._errors import UsageError
from vrcheck.base._estimate import Estimate
from vrcheck.subjects import _names as names
from vrcheck.subjects.files._numbers import NUMBER, to_number
from vrcheck.subjects.functions._row import Unreadable

_LINES = 1000  # an answer is looked for in this many lines from the end
_LONGEST = 2000  # characters in a line that is not JSON
_CHOICES = ("all", "last")  # names of a pattern's group, for one that matches several results
_ESTIMATE_GROUPS = ("value", *_CHOICES)


def _compile(pattern: str) -> re.Pattern[str]:
    """``@`` stands for a whole number token, R's NA, or Fortran's overflowed field."""
    token = rf"(?<![\w.])(?:{NUMBER}|NA|\*{{3,}})(?!\w|\.\d)"
    return re.compile(pattern.replace("@", token), re.IGNORECASE)


_TOKEN = _compile("@")
_COUNTS = r"seed|n|samples|paths|calls|evaluations|iterations|threads"
_CLOCK = r"(?:^\W*|\b(?:cpu|wall|run|total)[ _]?)time|elapsed(?:[ _]time)?|\bseconds"
_BOOKKEEPING = _compile(
    rf"(?:\b(?:{_COUNTS})|{_CLOCK})\"?(?: ?\(\w+\))?\s*[=:]\s*@(?: ?m?s\b)?|\b(?:seed|elapsed)\s+@"
    rf"|\b(?:in|took|after|with|from|using|elapsed|time)\s+@\s*(?:m?s|secs?|seconds|{_COUNTS})\b"
)
_DECORATION = re.compile(r"\x1b\[[\d;?]*[A-Za-z]|(?:np|numpy)\.(?:float|int)\d+|^ *\[1,?\] ", re.M)
_PUNCTUATION = re.compile(r"[\s,;|()\[\]\"]*")
_PLUS_MINUS = _compile(r"(@)\s*(?:\+/-|\+-|±)\s*(@)(?!\s*%)")
_LABELLED = _compile(r"([^\W\d][\w .()]*?)[\"']?\s*[=:\s]\s*(@)(?!\s*%)")
_DIGIT_COMMA = re.compile(r"(?<![\d.eE+-])[+-]?(?:\d+,(?!0\b)\d+(?![\d.])|[1-9]\d{0,2},\d{3}\.)")
_LEVEL = re.compile(r"[\d.]+ ?(?:%|percent)")
_FINAL = re.compile(r"\b(?:final|result|total)\b", re.IGNORECASE)


class SeveralResults(Unreadable):
    """They may be the bins of a tally, or the progress of one estimate. Only the user knows."""

    def __init__(self, texts: list[str]) -> None:
        first, last = (show(" ".join(text.split())) for text in (texts[0], texts[-1]))
        super().__init__(f"printed {len(texts):,} results, from {first} to {last}")


def read_estimate(output: str, pattern: re.Pattern[str] | None) -> Estimate | None:
    """The estimate in ``output``, or None if there is nothing like one."""
    if pattern is not None:
        return _by_pattern(output, pattern)
    text, lines = _last_lines(output)
    if (from_json := _last_json(lines)) is not None:
        return from_json
    lines = [_BOOKKEEPING.sub("", line[:_LONGEST]) for line in lines]
    while lines and not _TOKEN.search(lines[-1]):
        lines.pop()
    if lines:
        return _from_lines(lines)
    if re.fullmatch(r"\*{3,}", text.strip()):
        _number("***")
    return None


def _last_lines(output: str) -> tuple[str, list[str]]:
    text = _DECORATION.sub("", "\n".join(output.splitlines()[-_LINES:])).replace("−", "-")
    return text, [line for line in text.split("\n") if line.strip().strip("*-=_")]


def read_ends(output: str, pattern: re.Pattern[str] | None) -> tuple[Any, Any] | None:
    """The two ends of an interval: by their names, or else the last line's two numbers."""
    if pattern is not None:
        return _ends_by_pattern(output, pattern)
    lines = [
        _LEVEL.sub("", _BOOKKEEPING.sub("", line[:_LONGEST])) for line in _last_lines(output)[1]
    ]
    lines = [re.sub(r"\b(?:null)\b", "NA", line) for line in lines]
    if not (lines := [line for line in lines if _TOKEN.search(line)]):
        return None
    labels, numbers = [*zip(*_LABELLED.findall("\n".join(lines[-4:])), strict=True)] or [(), ()]
    low, high = (names.find(kind, labels) for kind in (names.LOWER, names.UPPER))
    if low and high:
        return _number(numbers[low[-1]]), _number(numbers[high[-1]])
    if len(low + high) == 1 and len(_TOKEN.findall(lines[-1])) == 1:
        return None  # the other end may be still to come
    if _PLUS_MINUS.search(lines[-1]) or names.find(
        names.ERROR, labels[-1:] * (not _bare(lines[-1]))
    ):
        raise Unreadable("printed an estimate and its error, and not two ends")
    _refuse_digit_commas(lines[-1])
    if len(tokens := _TOKEN.findall(lines[-1])) != 2:
        raise Unreadable(f"printed {len(tokens)} number(s) on its last line of numbers")
    return _number(tokens[0]), _number(tokens[1])


def _number(text: str) -> float:
    value = float("nan") if text.upper() == "NA" else to_number(text)
    if value is not None:
        return value
    if set(text) == {"*"}:
        raise Unreadable("printed asterisks: a number did not fit its Fortran format")
    raise Unreadable(f"printed {show(text)} where a number should be")


def compile_pattern(pattern: str | re.Pattern[str]) -> re.Pattern[str]:
    """The user's pattern, if its groups say where the estimate is."""
    shown = f"pattern={show(pattern)}"
    try:
        compiled = pattern if isinstance(pattern, re.Pattern) else re.compile(pattern, re.MULTILINE)
    except (re.error, TypeError) as error:
        raise UsageError(f"{shown} is not a regular expression: {error}.") from None
    named = compiled.groupindex
    labels = [name for name in _ESTIMATE_GROUPS if name in named]
    if len(labels) > 1:
        raise UsageError(f"{shown} names the estimate's group twice: {' and '.join(labels)}.")
    if not labels and (compiled.groups > 2 or named.get("stderr") == 1):
        raise UsageError(
            f"{shown} must have one group for the estimate and at most one, after it, for the "
            "error. Name them (?P<value>...) and (?P<stderr>...), or write others as (?:...)."
        )
    return compiled


def _estimate_group(pattern: re.Pattern[str]) -> int:
    """The number of the group that holds the estimate. 0 is the whole match."""
    named = (pattern.groupindex[name] for name in _ESTIMATE_GROUPS if name in pattern.groupindex)
    return next(named, min(pattern.groups, 1))


def chooses_matches(pattern: re.Pattern[str]) -> bool:
    """Whether it says which of several matches are meant."""
    return any(name in pattern.groupindex for name in _CHOICES)


def _matches(output: str, pattern: re.Pattern[str]) -> list[re.Match[str]]:
    return list(pattern.finditer(output.replace("\r\n", "\n")))


def _by_pattern(output: str, pattern: re.Pattern[str]) -> Estimate | None:
    value = _estimate_group(pattern)
    error = pattern.groupindex.get("stderr")
    if error is None and "value" not in pattern.groupindex and (value, pattern.groups) == (1, 2):
        error = 2
    return _from_groups(output, pattern, value, error)


def _ends_by_pattern(output: str, pattern: re.Pattern[str]) -> tuple[Any, Any] | None:
    named = pattern.groupindex
    if "low" in named and "high" in named:
        low, high = named["low"], named["high"]
    elif pattern.groups == 2:
        low, high = 1, 2
    else:
        raise Unreadable("was read with a pattern that has not two groups, one for each end")
    ends = _from_groups(output, pattern, low, high)
    if ends is not None and ends.stderr is None:
        raise Unreadable("printed one end of its interval, and not the other")
    return None if ends is None else (ends.value, ends.stderr)


def _from_groups(
    output: str, pattern: re.Pattern[str], value: int, error: int | None
) -> Estimate | None:
    """From the last match, or from each if a group is named ``all``."""
    found = _matches(output, pattern)
    if not found:
        return None
    if "all" not in pattern.groupindex:
        found = found[-1:]
    values = [_group(match[value] or "") for match in found]
    errors = [_group(match[error]) for match in found if error and match[error] is not None]
    return _estimate(values, errors or None)


def _group(text: str) -> list[str]:
    """The numbers that one group caught. Several make an array."""
    _refuse_digit_commas(text)
    return re.findall(r"[^\s,;]+", text) or [text]


def _refuse_digit_commas(text: str) -> None:
    if _DIGIT_COMMA.search(text):
        raise Unreadable(
            f"printed {show(text.strip())}, in which a comma may divide two numbers or be part "
            "of one (LC_ALL=C makes most programs print a decimal point)"
        )


def _estimate(value: Any, error: Any = None, dof: Any = None) -> Estimate:
    value, error = _floats(value), None if error is None else _floats(error)
    if error is not None and np.shape(error) != np.shape(value):
        raise Unreadable(f"printed {np.size(value)} estimate(s) and {np.size(error)} error(s)")
    return Estimate(value, error, dof=dof if type(dof) in (int, float) else None)


def _floats(item: Any) -> Any:
    """A float, or an array of several. R's JSON puts a lone number in a list."""
    if not isinstance(item, list) or not item:
        return float("nan") if item is None else _number(str(item))  # JSON has null for NaN
    parts = [_floats(part) for part in item]
    if len({np.shape(part) for part in parts}) > 1:
        raise Unreadable("printed lists of different lengths")
    return parts[0] if len(parts) == 1 else np.array(parts)


def _last_json(lines: list[str]) -> Estimate | None:
    """The JSON object, or pair of lists, after which nothing of substance was printed."""
    for start in reversed(range(len(lines))):
        if not lines[start].lstrip().startswith(("{", "[")):
            continue
        text = "\n".join(lines[start:]).lstrip()
        try:
            data, end = json.JSONDecoder().raw_decode(text)
        except (ValueError, RecursionError):
            continue
        if _TOKEN.search(_BOOKKEEPING.sub("", text[end:])) or text[end:].lstrip()[:1] in set(",]}"):
            continue
        if isinstance(data, dict):
            has_numbers = _TOKEN.search(_BOOKKEEPING.sub("", text[:end]))
            if has_numbers or names.find(names.ESTIMATE, list(data)):
                return _by_name(*_members(data))
        elif len(data) == 2 and (start == 0 or "\n" in text[:end] or isinstance(data[0], list)):
            return _estimate(*data)
    return None


def _members(data: dict[str, Any]) -> tuple[list[str], list[Any]]:
    """The keys and values of an object, with those of the objects inside it."""
    pairs: list[tuple[str, Any]] = []
    for key, item in data.items():
        pairs += item.items() if isinstance(item, dict) else [(key, item)]
    return [key for key, _ in pairs], [item for _, item in pairs]


def _by_name(labels: Sequence[str], items: Sequence[Any]) -> Estimate:
    values, errors = names.find(names.ESTIMATE, labels), names.find(names.ERROR, labels)
    listed = ", ".join(show(label.strip()) for label in labels[:12])
    if len(values) != 1:
        raise Unreadable(f"printed {listed}, and it is not clear which is the estimate")
    unsure = names.find(names.SPREAD, labels)
    if errors:
        unsure = errors[1:] or errors * names.doubtful_error(labels[errors[0]], labels)
    if unsure:
        raise Unreadable(f"printed {listed}, and it is not clear which is the standard error")
    dof = dict(zip(labels, items, strict=True)).get("dof")
    return _estimate(items[values[0]], items[errors[0]] if errors else None, dof)


def _bare(line: str) -> list[str]:
    """The numbers of a line that holds nothing else."""
    return _TOKEN.findall(line) if _PUNCTUATION.fullmatch(_TOKEN.sub("", line)) else []


def _from_lines(lines: list[str]) -> Estimate:
    *earlier, last = lines
    if numbers := _bare(last):
        return _from_numbers(numbers, last, earlier)
    if pair := _PLUS_MINUS.search(last):
        if _TOKEN.search(last.replace(pair[0], "", 1)):
            raise Unreadable("printed other numbers beside its estimate and error")
        results = [line for line in lines if _PLUS_MINUS.search(line)]
        labels = {_TOKEN.sub("", line).strip() for line in results}
        if len(labels) > 1 and last[: pair.start()].strip() and not _FINAL.search(last):
            raise SeveralResults(results)
        return _estimate(pair[1], pair[2])
    label, _, rest = last.replace("=", ":").partition(":")
    if len(_bare(rest)) == 2 and names.find(names.ESTIMATE, [label]):
        return _from_numbers(_bare(rest), rest, [])
    return _from_labels(lines)


def _from_numbers(numbers: list[str], line: str, earlier: list[str]) -> Estimate:
    above = earlier[-1] if earlier else ""
    header = re.split(r"\s*[,;\t]\s*" if re.search(r"[,;\t]", above) else r"\s+", above.strip())
    if len(numbers) == len(header) + 1 and numbers[0] == "1":  # a data frame's row name
        header.insert(0, "index")
    named = len(header) == len(numbers) and not _TOKEN.search(above)
    if named and len(header) > 1 and names.find(names.ESTIMATE, header):
        return _by_name(header, numbers)
    _refuse_digit_commas(line)
    if len(numbers) > 2:
        raise Unreadable(f"printed {len(numbers)} numbers on its last line of numbers")
    before = next((line for line in reversed(earlier) if _TOKEN.search(line)), "")
    if len(numbers) == 1 and (len(_bare(before)) == 1 or names.find(names.ERROR, [above])):
        raise Unreadable("printed lone numbers on several lines, so the last may be the error")
    if _PLUS_MINUS.search(before) and len(numbers) == 1:
        raise Unreadable("printed a lone number after its estimate and error")
    if len(numbers) == 1 and (len(_bare(before)) == 2 or _names_estimate(before)):
        raise Unreadable("printed a lone number after what may be its estimate")
    return _estimate(*numbers)


def _names_estimate(line: str) -> bool:
    return bool(names.find(names.ESTIMATE, [label for label, _ in _LABELLED.findall(line)]))


def _from_labels(lines: list[str]) -> Estimate:
    """From ``name = number`` pairs on the last lines, back to where a name comes again."""
    found: list[tuple[str, str]] = []
    for line in reversed(lines):
        pairs = [(label.strip(), number) for label, number in _LABELLED.findall(line)]
        if len(pairs) != len(_TOKEN.findall(line)) or dict(pairs).keys() & dict(found).keys():
            break
        found = pairs + found
    if not found:
        raise Unreadable("printed words and numbers, and it is not clear which is the estimate")
    return _by_name(*zip(*found, strict=True))


_WORD = re.compile(r"[^\W\d]+|\+/?-|±")


class _Line(NamedTuple):
    """``form`` is the word before each number, which another result would share."""

    text: str
    numbers: list[float | None]
    form: list[list[str]]

    @classmethod
    def of(cls, text: str) -> "_Line":
        rest = _BOOKKEEPING.sub("", text[:_LONGEST])
        form = [_WORD.findall(part)[-1:] for part in _TOKEN.split(rest)[:-1]]
        return cls(text, [to_number(token) for token in _TOKEN.findall(rest)], form)

    def holds(self, values: object) -> bool:
        return values is not None and set(np.ravel(np.asarray(values))) <= set(self.numbers)

    @property
    def echoes_settings(self) -> bool:
        """Whole numbers with no word, as where a program prints its seed and n."""
        return not any(self.form) and all(x and x.is_integer() for x in self.numbers)


def result_lines(
    output: str, pattern: re.Pattern[str] | None, value: object, error: object
) -> list[str]:
    """The lines that gave this value and error, or none if the value is spread over several.

    Raises SeveralResults if earlier text of the same form holds other numbers.
    """
    if pattern is not None:
        found = _matches(output, pattern)
        if not chooses_matches(pattern) and len({m.groups() or m[0] for m in found}) > 1:
            raise SeveralResults([match[0] for match in found])
        return list(map(_whole_lines, found if "all" in pattern.groupindex else found[-1:]))
    lines = [_Line.of(text) for text in _last_lines(output)[1] if _TOKEN.search(text)]
    at = _last_with(lines, value)
    if at is None:
        return []
    error_at = at if lines[at].holds(error) else _last_with(lines, error)
    rivals = [
        line for i, line in enumerate(lines[:at]) if i != error_at and _rivals(line, lines[at])
    ]
    if any(line.numbers != lines[at].numbers for line in rivals):
        raise SeveralResults([line.text for line in [*rivals, lines[at]]])
    return [line.text for i, line in enumerate(lines) if i in (at, error_at)]


def _last_with(lines: list[_Line], values: object) -> int | None:
    return next((i for i in reversed(range(len(lines))) if lines[i].holds(values)), None)


def _rivals(earlier: _Line, read: _Line) -> bool:
    if _FINAL.search(read.text) and not _FINAL.search(earlier.text):
        return False
    return earlier.form == read.form and (read.echoes_settings or not earlier.echoes_settings)


def _whole_lines(match: re.Match[str]) -> str:
    text = match.string
    end = text.find("\n", max(match.end() - 1, match.start()))
    return text[text.rfind("\n", 0, match.start()) + 1 : len(text) if end < 0 else end]
