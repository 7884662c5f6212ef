"""The usual names of estimates, errors, intervals and scores.

There are two readings. A label in text is free prose, and is ranked among the labels beside it. A
field of a returned object is an identifier, and libraries have fixed what some of those mean: the
field ``std_dev`` is a standard error, while a column of that name may be the SD of the scores.
"""

import functools
import re
from collections.abc import Sequence
from enum import Enum, auto
from numbers import Integral
from typing import Any

Tiers = tuple[re.Pattern[str], ...]

# The names of an interval's two ends, wherever they stand.
_END_WORDS = (("low", "high"), ("lower", "upper"), ("lo", "hi"))
_END_ABBREVIATIONS = (("lb", "ub"), ("lwr", "upr"))
_LOW_NAMES, _HIGH_NAMES = zip(*_END_WORDS, *_END_ABBREVIATIONS, strict=True)


def _either(*groups: Sequence[str]) -> str:
    return "|".join(name for group in groups for name in group)


def _tiers(*patterns: str) -> Tiers:
    return tuple(re.compile(pattern) for pattern in patterns)


# Labels in text: a header, a JSON object or a printed line.

_STANDARD_ERROR = r"(?:std?|stand|standard|stat|mc) ?err(?:or)?s?|s ?e|sem|mcse"

# Each kind lists its surest names first. A later tier counts only if no earlier one is there.
ESTIMATE = _tiers(
    r"estimates?|est|means?|values?",
    r"results?|integral|price|average|avg|val|answer|results? (?:value|mean)",
    rf"(?!.*\b(?:{_STANDARD_ERROR}|err|error|var|variance|sd|time)\b).*\bestimated?\b.*",
    r"coef|coeff|coefficient",
)
ERROR = _tiers(
    _STANDARD_ERROR,
    rf"(?!.*\brel)(?:.* )?(?:{_STANDARD_ERROR})(?: .*)?",
    r"errors?|err|error ?(?:bar|estimate)|estimated error|uncertainty|sdev",
)
_WEIGHT = r"i?w|wg?ts?|weights?|scores?|ratios?"
LOG_SCORE = _tiers(
    rf"(?:\w+ )*(?:log|ln)(?: (?:[^\W\d]+ )*|imp\w*?)?(?:{_WEIGHT})(?: \w+)?|lw|lwt"
    rf"|(?:\w+ )*(?:{_WEIGHT}) ?(?:log|ln)"
)
OTHER_LOG = _tiers(rf"(?:\w+ )*log ?(?:2|10) ?(?:\w+ )*(?:{_WEIGHT})")
WEIGHT = _tiers(r"(?:importance )?(?:wg?ts?|weights?)")
ROW_WEIGHT = _tiers(
    r"(?:\w+ )?(?:wg?ts?|weights?)|w|lw|log ?(?:w|weights?)|counts?|repeats|mult|multiplicity"
)
SCORE = _tiers(
    rf"scores?|weights?|values?|{LOG_SCORE[0].pattern}",
    r"w|payoffs?|tally|samples?|estimates?|results?",
)
#: These may be the error of the estimate, or the spread of one score, or a model's parameter.
SPREAD = _tiers(r"s ?d|std|std? ?dev|standard deviation|sigma|var|variance|fsd|rel(?:ative)? err.*")
TRUTH = _tiers(r"(?:\w+ )?(?:exact|truth|true|analytic(?:al)?)(?: \w+)?|estimand")
EXACT = _tiers(rf"{TRUTH[0].pattern}|reference|expected")
_END = r"(?:(?!hi|up|lo)\w+ )?(?:ci ?\d*|conf(?:idence)? ?(?:int\w*)?|interval)?"
_OF_END = r"(?: ?(?:ci|cl|bound|limit|end|95))*"
_LOW_TAIL, _HIGH_TAIL = r"[xq]?(?:2 5|0 025)", r"[xq]?(?:97 5|0 975)"
LOWER = _tiers(rf"{_END} ?(?:{_either(_LOW_NAMES)}|lcl|lci){_OF_END}|{_LOW_TAIL}")
UPPER = _tiers(rf"{_END} ?(?:{_either(_HIGH_NAMES)}|ucl|uci){_OF_END}|{_HIGH_TAIL}")
#: These may be the least and the greatest score.
RANGE = _tiers(r"lo|low|hi|high")
#: The name of an end that states its level.
AT_95 = _tiers(rf"\D*95\D*|{_LOW_TAIL}|{_HIGH_TAIL}")
LABEL = _tiers(
    r"(?:run|rep|repl|replicate|replication|repetition|sim|simulation|dataset|trial|batch|job|row"
    r"|iter|iteration)(?: ?(?:id|no|number))?"
    r"|i|id|idx|index|index level \d+|unnamed \d+|seed"
)
SEED = _tiers(r"(?:rng |random )?seed|random state")
LEVEL = _tiers(r"(?:ci |conf |confidence |nominal )?level|confidence")
METHOD = _tiers(
    r"(?:\w+ )?(?:method|estimator|scheme|model|algorithm|algo|sampler|variant|approach|scenario"
    r"|dgm|dgp)(?: (?:name|id|type))?"
)
SETTING = _tiers(rf"n|(?:n|num) ?(?:samples|paths)|sample size|size|{METHOD[0].pattern}")
OUTCOME = _tiers(r"(?:\w+ )?(?:cover|reject|signif|hit|miss|converge|accept)\w*(?: \w+)?")
CLOCK = _tiers(r"(?:cpu |wall |run )?time|elapsed(?: time)?|seconds|secs|timestamp|date")

_BRACKETED = re.compile(r"(?<=\S)\s*[(\[]([^()\[\]]*)[)\]]\s*$")
_SCALES = re.compile(r"\b(?:pct|percent(?:age)?|perc|ppm|pcm|rel|relative|frac|ms|us|ns)\b")


def plain(name: str) -> str:
    """A name in lower-case words, without its unit: ``stdErr (USD)`` becomes ``std err``."""
    return spelled(_BRACKETED.sub("", name[:200]))


def spelled(name: str) -> str:
    """The same with what it has in brackets, which may be an index."""
    name = name[:200]
    if not re.search(r"[A-Z]{2}|\b[a-z][A-Z]", name):
        name = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", name.casefold()))


def unit(name: str) -> str:
    """What a name ends with in brackets, or else a scale that it states, such as %."""
    if bracketed := _BRACKETED.search(name[:200]):
        return bracketed[1].strip()
    if scale := _SCALES.search(plain(name)):
        return scale[0]
    return "%" if "%" in name else ""


def other_unit(error: str, value: str) -> str:
    """The unit of an error, if the estimate does not state the same. ``se(mean)`` has none."""
    own = unit(error)
    is_subject = plain(own) and (plain(own) == plain(value) or find(ESTIMATE[:1], [own]))
    return "" if is_subject or own == unit(value) else own


def find(kind: Tiers, names: Sequence[str]) -> list[int]:
    """The positions of the names in the surest tier that has any."""
    words = [plain(name) for name in names]
    for tier in kind:
        if found := [i for i, word in enumerate(words) if tier.fullmatch(word)]:
            return found
    return []


def is_usual(name: str) -> bool:
    """Whether it names an estimate, an error or a score."""
    return any(find(kind, [name]) for kind in (ESTIMATE, ERROR, SCORE))


def is_error_of(name: str, value: str) -> bool:
    """Whether ``name`` is ``value`` with the name of an error beside it, as energy_err is."""
    words, own = plain(name).split(), plain(value).split()
    rest = " ".join(word for word in words if word not in (*own, "of", "the"))
    return bool(own) and set(own) < set(words) and bool(find((ERROR[0], ERROR[2]), [rest]))


def doubtful_error(name: str, names: Sequence[str]) -> bool:
    """Whether a bare "error" may be the distance from the truth, given the names beside it."""
    return plain(name) in ("error", "err") and bool(find(EXACT, names) or find(SPREAD, names))


# The fields of what a function returns.

# In order of preference. SciPy says integral and standard_error; vegas and gvar, mean and sdev;
# the uncertainties package, nominal_value and std_dev.
VALUES = ("value", "estimate", "integral", "nominal_value", "mean", "price")
ERRORS = ("stderr", "standard_error", "std_error", "std_err", "sdev", "std_dev", "se", "error")
#: Among the attributes and coordinates of an xarray result.
ERRORS_BESIDE = (*ERRORS, "err", "sem", "mcse")
#: What ``check_interval`` looks for, in order. pandas says left and right.
ENDS = (*_END_WORDS, ("left", "right"))


class Kind(Enum):
    ERROR = auto()  # a standard error
    SPREAD = auto()  # the standard error or the SD of the scores: the name does not tell
    OTHER_ERROR = auto()  # a variance, a relative error or a half-width
    END = auto()  # an interval, or an end of one
    BOOKKEEPING = auto()
    UNKNOWN = auto()


# The first that matches the whole name counts. Its words are in lower case, with _ between them.
_PATTERNS = {
    Kind.ERROR: r"((mc|monte_carlo|stat|statistical|std?|standard|abs|absolute)_?)?"
    r"(err|error|unc|uncert|uncertainty)s?(_?(bars?|est|estimate))?|(mc_?)?s_?e_?m?|bse|sigma|sdev"
    r"|std_dev|std_mean",
    Kind.BOOKKEEPING: r"(n|num|number)(_.*)?|n?_?(samples|paths|draws|trials|evals?|evaluations)"
    r"|dof|df|seed|size|count|calls|nfev|nit|iterations|(.*_)?(time|seconds|elapsed)|ess"
    r"|name|method|label|message|status|success|converged|details|info",
    Kind.END: r"(.*_)?(ci\d*|conf_?int|interval|lcl|ucl|hdi)(_.*)?"
    rf"|({_either(*_END_WORDS)})(_?(bound|limit|end))?|{_either(*_END_ABBREVIATIONS)}",
    Kind.OTHER_ERROR: r"(.*_)?(var|variance|cov|covariance|mse|sigma_?2|s2|fsd|cv|rse|rsd|moe"
    r"|margin|half_?width|hw|tol|tolerance|precision|accuracy"
    r"|(rel|relative|frac|pct)_?(err.*|s[edt].*))"
    r"(_.*)?",
    Kind.SPREAD: r"(.*_)?(sd|std|stde?v|stddev|dev|deviation|sigma|spread|rmse?|noise|se|sem|mcse"
    r"|unc|uncert.*|[a-z]*err(or)?s?|pm|plus_?minus)\d*(_.*)?|s|e|d",
}


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name.replace("σ", "sigma").replace("±", "pm"))
    return re.sub(r"[\W_]+", "_", spaced).strip("_").lower()


@functools.lru_cache(maxsize=4096)
def kind_of(name: str, value: str = "") -> Kind:
    """What the field ``name`` holds, in a result whose estimate is in the field ``value``."""
    words = _words(name)
    if own := re.escape(_words(value)):
        if re.fullmatch(f"(d|delta)_?{own}", words):
            return Kind.SPREAD
        words = re.sub(f"^{own}_|_(of_)?(the_)?{own}$", "", words)
    found = (kind for kind, pattern in _PATTERNS.items() if re.fullmatch(pattern, words))
    return next(found, Kind.UNKNOWN)


@functools.lru_cache(maxsize=16)
def topics(names: tuple[str, ...]) -> dict[str, list[str]]:
    """For each name, those others that it is about: it has more words at one end, as delta_se."""
    named: dict[str, list[str]] = {}
    for name in names:
        named.setdefault(_words(name), []).append(name)
    found = {}
    for name in names:
        words = _words(name)
        gaps = [at for at, letter in enumerate(words) if letter == "_"]
        parts = dict.fromkeys(part for at in gaps for part in (words[:at], words[at + 1 :]))
        found[name] = [other for part in parts for other in named.get(part, ())]
    return found


# Any other time, such as wait_time, may be what a simulation is after.
_CLOCK = re.compile(r"((wall|cpu|run|elapsed|total|compute|exec\w*)_?)?(time|seconds|elapsed)")


def is_bookkeeping(name: str, value: Any, has_error: bool) -> bool:
    """With no error bar to mark out the estimate, a name such as count may be another result."""
    if kind_of(name) is not Kind.BOOKKEEPING:
        return False
    if name.lower().endswith(("time", "seconds", "elapsed")):
        return bool(_CLOCK.fullmatch(name.lower()))
    return has_error or isinstance(value, Integral)
