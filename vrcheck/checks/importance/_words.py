"""What can be wrong with an importance sampler, and numbers and places as a message gives them."""

import math

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.densities._nodes import Nodes
from vrcheck.densities._paths import PathEnd
from vrcheck.diagnosis._bias import ROUNDING
from vrcheck.report import Cause

INFINITE_VARIANCE = Cause(
    "infinite-variance",
    "the proposal is too thin where the integrand still has weight",
    "Give it a heavier tail or the integrand's own pole, or mix in a tenth of a proposal that has.",
)
INFINITE_FOURTH_MOMENT = Cause(
    "infinite-fourth-moment",
    "rare, large scores dominate the sample variance",
    "Error bars will vary widely and mostly be too small. A wider proposal steadies them.",
)
DIVERGENT_INTEGRAL = Cause(
    "divergent-integral",
    "the integral of |f| is itself infinite, so no proposal can help",
    "Check f, and pass domain= or target= if it is not meant over all space.",
)
MISSING_SUPPORT = Cause(
    "missing-support",
    "the proposal's density is 0 where the integrand is not",
    "Use a proposal that covers the whole domain, or pass domain= to leave that part out.",
)
SAMPLER_MISMATCH = Cause(
    "sampler-mismatch",
    "the density is not that of the draws, so every weight is wrong",
    "Check its normalising constant and Jacobian, and that both use the same parameters "
    "(rate or scale, variance or standard deviation) and the same range.",
)
ROUNDED_DENSITY = ROUNDING._replace(
    explanation="round-off in the density, as when large terms cancel in single precision",
    fix="Compute the density in float64, and check again.",
)
UNDEFINED_INTEGRAND = Cause(
    "undefined-integrand",
    "f is called outside its domain, or overflows",
    "Pass domain=, and score 0 outside it without dropping those draws from the count. "
    "For overflow, return log f and pass log=True.",
)
LOST_DRAWS = Cause(
    "lost-draws",
    "the share of draws that are lost is not what the density lacks",
    "Do not draw again after a loss or rescale the density, unless you do both. Check the "
    "density's constant, and that both drop the same region.",
)
DEPENDENT_DRAWS = Cause(
    "dependent-draws",
    "a sampler whose draws depend on each other, as those of a Markov chain do",
    "Return the last state of each of m independent chains, or test the step with check_kernel.",
)
SAMPLER_UNDERFLOW = Cause(
    "sampler-underflow",
    "underflow or rounding in the sampler, which loses values that the type of its draws can hold",
    "Work with logarithms until the last step, and look for a clamp, a threshold or a step in a "
    "narrower type.",
)


_SHOWN = 8  # coordinates of a point


def exp(log: float) -> float:
    return math.exp(log) if log < 709 else math.inf


def from_log(log: float, digits: int = 4) -> str:
    """exp(log), even where a float cannot hold it."""
    if abs(log) < 700 or not math.isfinite(log):
        return f"{exp(log):.{digits}g}"
    power, rest = divmod(log / math.log(10), 1)
    return f"{10**rest:.2g}e{power:+.0f}"


def percent(share: float) -> str:
    if 0.9995 <= share < 1:
        return "over 99.9%"
    return f"{100 * share:.3g}%" if share >= 1e-4 or share == 0 else f"{share:.2g}"


def point(x: Array | float, width: float = math.inf) -> str:
    """A point, with digits enough to resolve ``width``."""
    if np.ndim(x):
        shown = [point(value, width) for value in np.asarray(x)[:_SHOWN]]
        return f"({', '.join(shown)}{', …' if np.size(x) > _SHOWN else ''})"
    if 0 < width < math.inf:
        x = np.round(x, 3 - math.floor(math.log10(width)))
        return f"{x + 0.0:.12g}"
    return f"{x + 0.0:.6g}"


def beside(x: float, edges: Array, width: float) -> str:
    """A point of a line, with digits enough to resolve ``width`` and its distance from an edge."""
    distances = np.abs(x - np.append(edges, 0))
    nearest = float(np.min(distances, where=distances > 0, initial=width))
    if not math.isfinite(x) or x == 0 or not 0 < nearest < width / 100:
        return point(x, width)
    return f"{x:.{min(3 + math.ceil(math.log10(abs(x) / nearest)), 17)}g}"


def place(ending: PathEnd) -> str:
    """Where a path leads: "as x → ∞", "at x = 0.5" or "in the direction (0.6, 0.8)"."""
    origin, last = ending.path.origin, ending.point
    moves = np.abs(np.atleast_1d(last - ending.path.curve(np.ones(1))[0][0]))
    if len(moves) > _SHOWN and np.sum(moves > 1e-3 * moves.max()) == 1:
        axis = int(np.argmax(moves))
        end = (
            point(origin[axis])
            if ending.path.inward
            else "∞"
            if last[axis] > origin[axis]
            else "−∞"
        )
        return f"as x[{axis}] → {end}"
    if ending.path.inward:
        size = max(
            np.max(np.abs(origin)), np.max(np.abs(ending.path.curve(np.ones(1))[0] - origin))
        )
        return f"at x = {point(origin, 1e-3 * float(size))}"
    moved = np.atleast_1d(last - origin)
    if np.size(origin) == 1:
        return "as x → ∞" if moved[0] > 0 else "as x → −∞"
    if np.max(np.abs(moved)) < 1e3 * np.max(np.abs(origin)) and ending.reach > 1e6:
        return f"toward x = {point(np.round(last, 6))}"
    return f"in the direction {point(np.round(heading(ending), 3))}"


def heading(ending: PathEnd) -> Array:
    """The unit vector along a path that leads outward."""
    moved = np.atleast_1d(ending.point - ending.path.origin)
    moved = moved / np.max(np.abs(moved))
    return np.asarray(moved / np.linalg.norm(moved))


def region(nodes: Nodes, members: Mask, middle: Array) -> str:
    """Where the weight of |g| lies within a set of nodes, to which ``middle`` belongs."""
    if nodes.x.ndim > 1:
        size = max(float(np.max(np.abs(middle))), nodes.width)
        return f"the region around x = {point(middle, 10 * size)}"
    spans = []
    for low, high in nodes.extent(members, nodes.g):
        width = min(10 * (high - low), 10 * max(abs(low), abs(high), 1e-300))
        near, far = point(low, min(width, max(abs(low), 1e-3 * width))), point(high, width)
        spans.append(f"x = {point(low)}" if low == high else f"x from {near} to {far}")
    return " and ".join(spans)
