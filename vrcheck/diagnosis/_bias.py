"""Why an estimator is biased. Each cause predicts something, and is named if that holds."""

import math
from functools import partial

import numpy as np

from vrcheck.diagnosis._bias_by_size import by_size
from vrcheck.diagnosis._bias_causes import (
    CONSTANT_FACTOR,
    DIFFERENT_MEANS,
    FUNCTION_OF_BIASED_MEAN,
    FUNCTION_OF_MEAN,
    OUT_OF_BOUNDS,
    PERSISTENT_BIAS,
    ROUNDING,
    SWAPPED,
)
from vrcheck.diagnosis._bias_inquiry import FLAT, BiasInquiry
from vrcheck.diagnosis._inquiry import Causes
from vrcheck.diagnosis._no_variation import few_streams, same_answer
from vrcheck.diagnosis._tails import RARE_RUNS
from vrcheck.diagnosis.experiments import _scaling as scaling
from vrcheck.diagnosis.experiments._constants import closest
from vrcheck.diagnosis.experiments._probes import Probes
from vrcheck.diagnosis.experiments._transforms import TRANSFORMS, Transform, leftover, undone_mean
from vrcheck.evidence._intervals import Measure, normal_measure
from vrcheck.evidence._moments import standardise
from vrcheck.evidence._plan import DOUBT_Z
from vrcheck.evidence._shape import tail_index
from vrcheck.report import Finding, blame
from vrcheck.report._phrasing import between, figure, listed
from vrcheck.words._finding import Worded


def diagnose_bias(judged: Worded, probes: Probes) -> Finding:
    """Against a truth, or against a second estimator, whose n stays as it is."""
    if judged.quantity.stray() is not None:
        return blame(judged.finding, OUT_OF_BOUNDS)
    case = BiasInquiry(judged, probes)
    searches = swapped, printed, exact_constant, same_answer, repeated, no_mean_in_sight, constant
    step = probes.how_to_scale("the bias") or "Check each piece of the estimator."
    if probes.subject and probes.subject.takes("n") and not case.paired:
        step += " If it need only be consistent, run check_convergence over a wide range of n."
    return case.settle(
        *(partial(each, case) for each in (*searches, function_of_mean, by_size, last_resort)),
        otherwise=step,
    )


def repeated(case: BiasInquiry) -> Causes:
    return few_streams(case, case.bias / case.sd) if case.sd else ()


def swapped(case: BiasInquiry) -> Causes:
    """The error bars are centred on the truth, and the estimates have the size of their SD."""
    if case.main.errors is None or case.paired:
        return ()
    _, mean, sd = standardise(case.main.errors)
    centred = abs(mean - case.truth) < DOUBT_Z * sd / math.sqrt(len(case.main.errors))
    if not (centred and 0.8 * sd < case.mean < 1.25 * sd < mean / 2):
        return ()
    case.note(
        "The numbers given as error bars average to the truth. Those given as estimates "
        "match their SD."
    )
    return (SWAPPED,)


def printed(case: BiasInquiry) -> Causes:
    """Runs have the same few decimals at every n, and the last one hides their spread."""
    values, errors = case.main.values, case.main.errors
    places = next((d for d in range(13) if _has_decimals(values, d)), 0)
    step = 10.0**-places
    if not places or case.paired or max(case.sd, abs(case.bias)) > step / 2:
        return ()
    if not case.others or not all(_has_decimals(rung.values, places) for rung in case.others):
        return ()
    varied = [errors, values, *(rung.values for rung in case.others)]
    if not any(each is not None and np.ptp(each) for each in varied):
        return ()
    case.note(f"At every n tried, the runs are multiples of {step:g}.", printed_step=step)
    return (ROUNDING,)


def exact_constant(case: BiasInquiry) -> Causes:
    return () if case.sd or case.replays.numbers == 0 else constant(case)


def no_mean_in_sight(case: BiasInquiry) -> Causes:
    """A tail toward the truth that is this heavy can make up for any bias."""
    if not case.waits_for_rare_runs():
        return ()
    if not (k := (tail := tail_index(case.main.values)).k) + tail.error >= 1:
        return ()
    case.note(
        f"The tail toward the truth is so heavy (Pareto k {k:.2f}) that it may close the gap."
    )
    return (RARE_RUNS, PERSISTENT_BIAS)


def constant(case: BiasInquiry) -> Causes:
    """A constant is the same at every n. So is any bias that stays, so that confirms nothing."""
    if not case.truth:
        return ()
    ratio = 1 + case.bias / case.truth
    error = math.hypot(case.error, ratio * case.truth_error) / abs(case.truth)
    match = closest(seen := normal_measure(ratio, error, len(case.main.values)), case.n)
    if match is None or not case.shared_by_its_block(match.value):
        return ()
    for n, bias, error in case.points:
        factor = match.value * (n / case.main.n) ** match.power
        margin = DOUBT_Z * math.hypot(error, factor * case.truth_error)
        if abs(bias - (factor - 1) * case.truth) > margin + 1e-6 * abs(factor * case.truth):
            return ()
    sizes = listed([f"{rung.n:,}" for rung in case.others])
    where = f", also at n={sizes}." if sizes else ". No other n was tried."
    case.note(case.times(match.name) + where)
    case.note(f"The ratio was measured as {figure(ratio, 4)} {between(seen)}." if error else "")
    case.note_other_quantity()
    return (CONSTANT_FACTOR,)


def function_of_mean(case: BiasInquiry) -> Causes:
    """Undoing the function leaves a plain mean on a replay, or no bias that shows at any n."""
    if not case.sd or case.paired or case.replays.is_mean():
        return ()
    rungs = [case.main, *case.others]
    left = {each: leftover(each, rungs, case.truth) for each in TRANSFORMS}
    for transform in sorted((t for t in left if left[t] < math.inf), key=left.__getitem__):
        is_mean = case.replays.is_mean(partial(transform.undone, truth=case.truth))
        mean = undone_mean(transform, rungs, case.truth)
        fits = mean.holds(0) and left[transform] < DOUBT_Z + 1
        if is_mean or (fits and _beyond_chance(case, transform, left[transform], is_mean)):
            if is_mean:
                case.note(f"On a replay, a run is the {transform.applied} of a plain mean.")
            _note_undone(case, transform, mean)
            if not fits:
                return (FUNCTION_OF_BIASED_MEAN,)
            case.note("", unbiased_transform=transform.name)
            return (case.if_consistent(FUNCTION_OF_MEAN),)
    return ()


def _note_undone(case: BiasInquiry, transform: Transform, mean: Measure) -> None:
    relation = "more than"
    if transform.name != "log":
        low, high = (max(1 + end, 0.0) for end in mean.interval)
        mean, relation = Measure(1 + mean.value, mean.error, (low, high)), "times"
    case.note(
        f"The {transform.name} of the runs averages {figure(mean.value)} {between(mean)} "
        f"{relation} that of the truth.",
        transformed_mean=mean.value,
        transformed_interval=list(mean.interval),
    )


def _beyond_chance(
    case: BiasInquiry, transform: Transform, left: float, is_mean: bool | None
) -> bool:
    """Without a replay's word, the bias must be large, and vanish at the smallest n too."""
    if is_mean is False and case.replays.order_matters is False:
        return False
    if not (transform.common and abs(case.bias) > 16 * case.error and left < DOUBT_Z - 1):
        return False
    if not case.others or scaling.fall(case.points)[0].interval[0] <= FLAT:
        return False
    few = case.probes.fewest
    return few is None or leftover(transform, [case.rung(*few)], case.truth) < DOUBT_Z


def last_resort(case: BiasInquiry) -> Causes:
    if case.paired:
        return (DIFFERENT_MEANS,)
    if not case.others and case.rounded_to() > 3:
        case.note("The bias is within the last digit of the truth, or of single precision.")
        return (ROUNDING,)
    if case.others and case.sd:
        case.note("No known constant, and no function of a mean, fits closely enough to be named.")
    return ()


def _has_decimals(values: np.ndarray, places: int) -> bool:
    return bool(np.allclose(values, np.round(values, places), rtol=1e-15, atol=0))
