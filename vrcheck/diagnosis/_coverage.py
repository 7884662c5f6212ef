"""Why intervals miss the truth."""

import numpy as np

from vrcheck.diagnosis._error_bar import diagnose_error_bar
from vrcheck.diagnosis._importance import OVER_BIASED
from vrcheck.diagnosis._inquiry import Causes, Inquiry
from vrcheck.diagnosis._no_variation import same_answer
from vrcheck.diagnosis._tails import RARE_RUNS, who_carries
from vrcheck.diagnosis.experiments._probes import Probes
from vrcheck.evidence._intervals import ratio_measure
from vrcheck.evidence._moments import rms, squared_deviations, standardise
from vrcheck.report import Cause, Finding, blame
from vrcheck.report._phrasing import capitalised
from vrcheck.words._finding import Worded

NOISY_ERROR_BAR = Cause(
    "noisy-error-bar",
    "error bars from few independent scores, or from skewed ones, which are often far too small",
    "Raise n or the number of batches, or give their degrees of freedom with dof=.",
)
OFF_CENTRE = Cause(
    "off-centre",
    "intervals that are not centred on the truth",
    "Check the bias, with validate or check_unbiased.",
)
_IF_WEIGHTED = OVER_BIASED._replace(
    explanation="over-biasing, if the draws are weighted: a region that matters is starved",
    fix="Bias less, or mix in a tenth of the natural law. vrcheck sweep finds the best setting.",
)
_ALIKE = 0.2  # the range of the size of a score, as a share of the largest
_ERRATIC = 0.7  # the skewness of a run, by its error bars: that of a count of two events


def few_scores(judged: Worded) -> Causes:
    """Scores of one size are counts. Else runs cannot tell a rare event from uneven weights."""
    runs = judged.quantity.samples[0]
    seen = runs.values != 0
    sizes = runs.errors[seen] * (runs.errors[seen] / runs.values[seen])
    alike = not seen.any() or np.ptp(sizes) < _ALIKE * np.abs(sizes).max()
    return (RARE_RUNS,) if alike else (RARE_RUNS, _IF_WEIGHTED)


def _falls_short(judged: Worded) -> bool:
    """Whether the runs have a long tail, and the intervals fall short on the side away from it."""
    scatter, correlation = judged.quantity.samples[0].bars_move
    below, above = (judged.quantity.facts[side] for side in ("below", "above"))
    return bool(scatter * abs(correlation) > _ERRATIC and (below - above) * correlation > 0)


def diagnose_coverage(judged: Worded, probes: Probes) -> Finding:
    case, truth = Inquiry(judged, probes), judged.quantity.facts["truth"]
    values, errors = case.main.values, case.main.errors
    assert errors is not None
    if judged.judgement and judged.judgement.look.plan.few and _falls_short(judged):
        case.note("The error bars rise with the estimates, so a few scores carry each run.")
        return blame(case.finding, *few_scores(judged))
    off = abs(case.mean - truth) > 0.5 * case.sd
    rare = "" if off else who_carries(values)
    if case.sd and not off and not rare:
        squares = (errors / case.sd) ** 2, squared_deviations(standardise(values)[0])
        if (ratio := ratio_measure(*squares).root()).interval[1] < 0.9:
            return diagnose_error_bar(judged, probes, ratio)

    def by_the_runs() -> Causes:
        if off:
            return (OFF_CENTRE,)
        case.note(rare and f"{capitalised(rare)}.")
        return (RARE_RUNS,) if rare else ()

    def noisy() -> Causes:
        """Then one steady error bar of the same mean square does cover."""
        steady = float(np.mean(np.abs(values - truth) <= 1.96 * rms(errors)))
        if steady < 0.9:
            return ()
        case.note(f"If every run had the same, average error bar, {steady:.0%} would cover.")
        together = float(np.corrcoef(standardise(values)[0], standardise(errors)[0])[0, 1])
        if abs(together) > 0.5:
            case.note(f"The bar moves with the estimate ({together:.2f}): the scores are skewed.")
        return (NOISY_ERROR_BAR,)

    return case.settle(
        lambda: same_answer(case),
        by_the_runs,
        noisy,
        otherwise="Run validate, which checks the bias and the error bar apart.",
    )
