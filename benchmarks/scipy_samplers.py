"""check_sampler on correct draws from each SciPy distribution, as float64 and as float32.

python -m benchmarks.scipy_samplers [NAME ...] [--seed N]

The parameters are those of SciPy's own examples. It exits with 1 unless the two types agree.
"""

import argparse
import secrets
import sys
import warnings
from collections import Counter
from time import process_time
from typing import Any

import numpy as np
from scipy import stats
from scipy.stats._distr_params import distcont, distdiscrete
from scipy.stats.sampling import NumericalInversePolynomial

import vrcheck

SLOW = 2e-5  # seconds for a draw, above which SciPy's own sampler is replaced
MULTIVARIATE = {
    "multivariate_normal": stats.multivariate_normal([0.5, -0.2], [[2.0, 0.3], [0.3, 0.5]]),
    "multivariate_t": stats.multivariate_t([1.0, -0.5], [[2.1, 0.3], [0.3, 1.5]], df=2),
    "multinomial": stats.multinomial(8, [0.3, 0.2, 0.5]),
    "multivariate_hypergeom": stats.multivariate_hypergeom([10, 20], 12),
}


def seconds_each(function: Any) -> float:
    began = process_time()
    function(8)
    if (spent := process_time() - began) > 0.02:
        return spent / 8
    began = process_time()
    function(200)
    return (process_time() - began) / 200


def sampler_of(law: Any) -> Any:
    """SciPy's, or numerical inversion where that solves an equation for each draw."""
    if seconds_each(law.rvs) < SLOW or not hasattr(law, "pdf"):
        return law
    return NumericalInversePolynomial(law, center=law.median(), domain=law.support())


def verdicts(law: Any, seed: int) -> list[vrcheck.Report]:
    sampler, discrete = sampler_of(law), hasattr(law, "pmf")
    support = law.support() if hasattr(law, "support") else None
    if getattr(getattr(law, "dist", None), "name", "") == "vonmises":
        support = (-np.pi, np.pi)  # its density repeats without end

    def check(kind: type) -> vrcheck.Report:
        def draw(rng: np.random.Generator, m: int) -> np.ndarray:
            return sampler.rvs(size=m, random_state=rng).astype(kind)

        density = law.logpmf if discrete else law.logpdf
        proposal = vrcheck.Proposal(draw, logpdf=density, support=support)
        return vrcheck.check_sampler(proposal, seed=seed)

    return [check(np.float64), check(np.float32)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("names", nargs="*", help="only these, however slow their densities")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(2**32))
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    listed = [(name, shapes) for name, shapes in distcont + distdiscrete if isinstance(name, str)]
    laws = [(name, getattr(stats, name)(*shapes)) for name, shapes in listed]
    seen: Counter[tuple[str, ...]] = Counter()
    print(f"seed {given.seed}")
    for name, law in [*laws, *MULTIVARIATE.items()]:
        if given.names and name not in given.names:
            continue
        if not given.names and hasattr(law, "ppf") and hasattr(law, "pdf"):
            middle = sum(np.clip(law.support(), -9, 9)) / 2 + 0.1
            if seconds_each(lambda m, law=law, x=middle: law.logpdf(np.full(m, x))) > SLOW:
                print(f"{name}: left out, as its density is slow", flush=True)
                continue
        reports = verdicts(law, given.seed)
        seen[tuple(report.verdict for report in reports)] += 1
        for kind, report in zip(("float64", "float32"), reports, strict=True):
            if not report:
                doubts = (found.message for found in report.findings if found.verdict != "pass")
                print(f"{name}, {kind}: {report.verdict}:", *doubts, flush=True)
    for (double, single), count in seen.most_common():
        print(f"{count}: {double} as float64, {single} as float32")
    return int(any(double != single for double, single in seen))


if __name__ == "__main__":
    sys.exit(main())
