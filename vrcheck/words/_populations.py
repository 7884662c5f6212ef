"""What the findings on a resampling step and on a Markov kernel say."""

import numpy as np

from vrcheck.engine import Judgement, Said
from vrcheck.report import Verdict
from vrcheck.report._message import Message, Step
from vrcheck.report._phrasing import digits_for, figure


def offspring(j: Judgement) -> Said:
    q, populations = j.quantity, j.quantity.facts["populations"]
    if j.verdict == Verdict.PASS:
        tried = np.concatenate(list(populations.values()))
        error = (q.means.gap / np.maximum(q.facts["own"], 1)).max()
        return Said(
            f"{len(tried):,} particles, of weights from {tried.min():.3g} to {tried.max():.3g}, "
            f"keep their weights on average: an error of {error:.0%} of a particle's weight, or of "
            "the mean weight if that is more, is ruled out."
        )
    name, index = q.facts["labels"][i := q.worst()]
    w = populations[name]
    mean = float(q.means.scores.mean[i] * w.mean())
    digits = max(digits_for(w[index], abs(mean - w[index])), 3)
    seen = (
        f"particle {index} of {len(w)} ({name}) has weight {figure(w[index], digits)}, and its "
        f"offspring weigh {figure(mean, digits)} on average."
    )
    return Said(seen, {"particle": index, "weights": w})


def invariant(j: Judgement) -> Said:
    q, source = j.quantity, j.claim.sources[0]
    regions, steps, chains = q.facts["regions"], q.facts["steps"], j.look.runs * (source.n or 1)
    after = "after 1 step" if steps == 1 else f"after {steps} steps"
    details = {"chains": chains, "steps": steps}
    if j.verdict == Verdict.PASS:
        seen = (
            f"{after}, {chains:,} chains still follow the target: a change of "
            f"{j.look.plan.tolerance / 10:g} in the chance of any of {len(q.means.gap)} regions is "
            "ruled out."
        )
        return Said(seen, details)
    i, place = q.worst(), "lie where the density is 0"
    start, end, _ = (part[:, i].mean() for part in np.split(source.runs.values, 3, axis=1))
    if i < len(regions.cuts):
        view, value = regions.cuts[i]
        place = f"have {regions.names[view]} below {value:.4g}"
    seen = f"{after}, {end:.2%} of the chains {place}, against {start:.2%} at the start."
    if j.verdict == Verdict.INCONCLUSIVE and q.facts["slow"]:
        seen = Message(seen, "They mix too slowly to show their error.", Step("Take larger steps."))
    return Said(seen, details)
