"""What the name of a result's field says about it."""

import functools
import re
from enum import Enum, auto

# In order of preference. SciPy says integral and standard_error; vegas and gvar, mean and sdev;
# the uncertainties package, nominal_value and std_dev.
VALUES = ("value", "estimate", "integral", "nominal_value", "mean", "price")
ERRORS = ("stderr", "standard_error", "std_error", "std_err", "sdev", "std_dev", "se", "error")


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
    r"|(lo|low|lower|hi|high|upper)(_?(bound|limit|end))?|lb|ub|lwr|upr",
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
