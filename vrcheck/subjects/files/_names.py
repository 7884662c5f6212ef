"""The usual names of estimates, errors and scores, in a header, a JSON object or a printed line."""

import re
from collections.abc import Sequence

_STANDARD_ERROR = r"(?:std?|stand|standard|stat|mc) ?err(?:or)?s?|s ?e|sem|mcse"


def _tiers(*patterns: str) -> tuple[re.Pattern[str], ...]:
    return tuple(re.compile(pattern) for pattern in patterns)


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
LOWER = _tiers(rf"{_END} ?(?:lo|low|lower|lwr|lb|lcl|lci){_OF_END}|{_LOW_TAIL}")
UPPER = _tiers(rf"{_END} ?(?:hi|high|upper|upr|ub|ucl|uci){_OF_END}|{_HIGH_TAIL}")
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

Kind = tuple[re.Pattern[str], ...]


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


def find(kind: Kind, names: Sequence[str]) -> list[int]:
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
