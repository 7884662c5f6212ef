"""Proposals: one interface over SciPy's distributions and a user's own sampler."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import EstimatorError, UsageError, VrcheckError
from vrcheck.base._integrand import evaluate, real_numbers
from vrcheck.base._types import Array, Integrand

_PILOT = 16  # draws that reveal the dimension, and whether the values are whole numbers
_SECOND_PILOT = 1024  # draws, where the first were floats and all whole
_NO_FRACTION = {"float32": 2**23, "float16": 2**10, "bfloat16": 2**7}
_DENSITIES = ("pdf", "logpdf", "pmf", "logpmf")


@dataclass(frozen=True)
class Proposal:
    """A sampler and the density that it claims to draw from.

    Attributes:
        sample: ``sample(rng, m)`` draws m points: shape (m,), or (m, dim).
        pdf: The density at such points, or their probability if they are discrete.
        logpdf: Its logarithm, beside ``pdf`` or in its place. It reaches further into the tails.
        support: ``(low, high)``, outside which the density is 0 whatever its formula gives. In
            several dimensions, one pair for all axes or a pair for each. ``"sphere"`` says that
            the draws are unit vectors of shape (m, 3), and that the density is by solid angle.
        discrete: Whether the draws are discrete. By default they are if they are whole numbers.
        lossy: Whether the sampler may lose a draw, as a microfacet model does below the surface.
            A lost draw is NaN, a zero vector on the sphere, or a point where the density is 0. It
            scores 0, and the density integrates to the share of draws that are not lost.
        cdf: In place of a density, for a law of numbers that has atoms and a continuum: the chance
            of a draw at or below each point. Only ``check_sampler`` reads it.
    """

    sample: Callable[[np.random.Generator, int], Any]
    pdf: Integrand | None = None
    _: KW_ONLY
    logpdf: Integrand | None = None
    support: Any = None
    discrete: bool | None = None
    lossy: bool = False
    cdf: Integrand | None = None

    def __post_init__(self) -> None:
        arguments.function("sample", self.sample)
        if self.cdf is not None:
            arguments.function("cdf", self.cdf)
            others = {
                name: getattr(self, name) for name in ("pdf", "logpdf", "support", "discrete")
            }
            for name, value in (others | {"lossy": self.lossy or None}).items():
                if value is not None:
                    raise UsageError(f"cdf= describes the whole law, so leave out {name}=.")
        elif self.pdf is None and self.logpdf is None:
            raise UsageError("A Proposal needs the density of its draws: pass pdf or logpdf.")
        for name, density in ("pdf", self.pdf), ("logpdf", self.logpdf):
            if density is not None:
                arguments.function(name, density)
        if isinstance(self.support, str):
            arguments.choice("support", self.support, ("sphere",))
        elif self.support is not None:
            box("support", self.support)
        for name, flag in ("discrete", self.discrete), ("lossy", self.lossy):
            if flag not in (None, True, False):
                raise UsageError(f"{name}={arguments.show(flag)} must be True or False.")

    @cached_property
    def _distribution(self) -> "Distribution":
        return Distribution(self, f"Proposal({arguments.name_of(self.sample)})")


class Distribution:
    """What the estimators and the checks use. Points are floats, in an integrand's shape.

    ``source`` is the SciPy object behind it, if there is one.
    """

    def __init__(self, parts: Proposal, name: str, source: Any = None, dim: int | None = None):
        self.parts, self.name, self.source, self._dim = parts, name, source, dim
        self.on_sphere, self.lossy = isinstance(parts.support, str), bool(parts.lossy)
        #: The probability that round-off may misplace, and the share of draws that it blurs.
        self.slack = self.blurred = 0.0
        #: If points are not in the user's coordinates: the names of those, and the map to them.
        self.entries: tuple[list[str], Callable[[Array], Array]] | None = None

    @cached_property
    def dim(self) -> int:
        return self._dim or (1 if self._pilot.ndim == 1 else int(self._pilot.shape[1]))

    @cached_property
    def discrete(self) -> bool:
        if self.parts.discrete is not None:
            return bool(self.parts.discrete)
        if self.on_sphere or not self._whole(self._pilot):
            return False
        if "float" not in self.number_type:
            return True
        # Near a pole most draws may round to 0 or 1, and far from 0 a float has no fraction.
        x = self._draw(np.random.default_rng(0), _SECOND_PILOT)
        coarse = np.nanmedian(np.abs(x)) >= _NO_FRACTION.get(self.number_type, np.inf)
        return self._whole(x) and not coarse

    def _whole(self, x: Array) -> bool:
        x = x[~np.isnan(x)] if self.lossy else x
        return bool(x.size and np.all((x == np.round(x)) & (abs(x) < 2**40)))

    @property
    def number_type(self) -> str:
        """The name of the type in which the sampler returns its draws, such as float32."""
        return "float64" if self.source is not None else self._typed_pilot[1]

    def density_type(self, x: Array) -> str:
        """The name of the type in which the density is computed, at points where it is defined."""
        density = self.parts.logpdf or self.parts.pdf
        assert density is not None
        try:
            return str(np.asarray(density(x.copy())).dtype.name)
        except Exception:  # it takes integers, or one point at a time
            return "float64"

    @cached_property
    def support(self) -> Array:
        """The low and high end of each axis, shape (dim, 2). It may be wider than the truth."""
        given = None if self.on_sphere else self.parts.support
        return box("support", (-np.inf, np.inf) if given is None else given, self.dim)

    @property
    def _pilot(self) -> Array:
        return self._typed_pilot[0]

    @cached_property
    def _typed_pilot(self) -> tuple[Array, str]:
        m = _PILOT * (64 if self.lossy else 1)
        drawn = self._call(np.random.default_rng(0), m)
        return self._checked(drawn, m), np.asarray(drawn).dtype.name

    def sample(self, rng: np.random.Generator, m: int) -> Array:
        """m draws. Those that are lost are NaN."""
        x = self._draw(rng, m)
        if not self.lossy:
            return x
        rows = x.reshape(m, -1)
        kept = np.asarray(np.isfinite(rows).all(axis=1) & (rows.any(axis=1) | (not self.on_sphere)))
        if kept.any():
            kept[kept] = self.logpdf(x[kept]) != -np.inf
        return np.where(kept, x.T, np.nan).T

    def _draw(self, rng: np.random.Generator, m: int) -> Array:
        return self._checked(self._call(rng, m), m)

    def _call(self, rng: np.random.Generator, m: int) -> Any:
        try:
            return self.parts.sample(rng, m)
        except VrcheckError:
            raise
        except Exception as error:
            raise EstimatorError(
                f"{self.name} raised {type(error).__name__}: {error}. It was asked for {m} draws, "
                "as sample(rng, m)."
            ) from error

    def _checked(self, drawn: Any, m: int) -> Array:
        if (x := real_numbers(drawn)) is None:
            raise EstimatorError(f"{self.name} drew {arguments.show(drawn)}, not real numbers.")
        if self.on_sphere and x.shape != (m, 3):
            raise EstimatorError(
                f"{self.name} returned shape {x.shape} when asked for {m} draws. With "
                f'support="sphere" it must return shape ({m}, 3).{_if_too_few(x, m)}'
            )
        if x.ndim not in (1, 2) or len(x) != m:
            raise EstimatorError(
                f"{self.name} returned shape {x.shape} when asked for {m} draws. "
                f"It must return shape ({m},), or ({m}, dim).{_if_too_few(x, m)}"
            )
        return x[:, 0] if x.shape == (m, 1) else x

    def evaluate(self, f: Integrand, x: Array) -> Array:
        """f at points of this distribution. One that indexes by discrete points gets integers."""
        if len(x) == 1:  # SciPy's multivariate densities drop the axis of a single point
            return self.evaluate(f, np.concatenate([x, x]))[:1]
        try:
            return evaluate(f, x)
        except EstimatorError as error:
            wants_integers = isinstance(error.__cause__, IndexError | TypeError)
            if wants_integers and self.discrete and np.all((x == np.round(x)) & (abs(x) < 2**62)):
                return evaluate(f, x.astype(np.int64))
            raise

    def pdf(self, x: Array) -> Array:
        if self.parts.pdf is None:
            with np.errstate(over="ignore"):
                return np.exp(self.logpdf(x))
        return self._within_support(self.parts.pdf, x, 0.0)

    def logpdf(self, x: Array) -> Array:
        if self.parts.logpdf is None:
            with np.errstate(divide="ignore", invalid="ignore"):
                return np.log(self.pdf(x))
        return self._within_support(self.parts.logpdf, x, -np.inf)

    def _within_support(self, density: Integrand, x: Array, outside: float) -> Array:
        if self.parts.support is None or self.on_sphere:
            return self.evaluate(density, x)
        points = x.reshape(len(x), self.dim)
        inside = ~np.any((points < self.support[:, 0]) | (points > self.support[:, 1]), axis=1)
        if len(x) and inside.all():
            return self.evaluate(density, x.copy())
        values = np.full(len(x), outside)
        if inside.any():
            values[inside] = self.evaluate(density, x[inside])
        return values


def _if_too_few(x: Array, m: int) -> str:
    """Advice, with a leading space, if draws are missing and not merely laid out in columns."""
    if x.ndim not in (1, 2) or len(x) >= m or (x.ndim == 2 and x.shape[1] == m):
        return ""
    return (
        " A lost draw must be returned as NaN and not left out, in a Proposal(lossy=True). If the "
        "density is that of the kept draws, as in rejection sampling, draw until there are enough."
    )


def box(name: str, value: Any, dim: int | None = None) -> Array:
    """``(low, high)``, or one such pair for each axis, as an array of shape (dim, 2)."""
    try:
        ends = np.array(value, dtype=np.float64, ndmin=2)
    except (TypeError, ValueError):
        ends = np.empty(0)
    if ends.ndim != 2 or ends.shape[1] != 2 or not np.all(ends[:, 0] <= ends[:, 1]):
        raise UsageError(
            f"{name}={arguments.show(value)} must be (low, high) with low below high, or one such "
            "pair for each axis. Write an open end as numpy.inf."
        )
    if dim is not None and len(ends) not in (1, dim):
        raise UsageError(
            f"{name}={arguments.show(value)} has {len(ends)} axes, and the draws have {dim}."
        )
    return np.broadcast_to(ends, (dim or len(ends), 2))


def as_distribution(obj: Any, name: str = "proposal") -> Distribution:
    """Adapt a SciPy distribution or a :class:`Proposal`. ``name`` is the argument, for errors."""
    if isinstance(obj, Distribution):
        return obj
    if isinstance(obj, Proposal):
        if obj.cdf is not None:
            raise UsageError(f"{name}= needs a density here, and this Proposal has only a cdf.")
        return obj._distribution
    kinds = {kind.__name__ for kind in type(obj).__mro__}
    unfrozen = isinstance(obj, type) or "multi_rv_generic" in kinds
    if unfrozen or ("rv_generic" in kinds and obj.numargs and "rv_sample" not in kinds):
        raise UsageError(
            f"{name}={_label(obj)} is a family of distributions: call it with its parameters."
        )
    if hasattr(obj, "rvs") and not any(hasattr(obj, method) for method in _DENSITIES):
        raise UsageError(_needs_density(obj, name))
    if hasattr(obj, "sample") and hasattr(obj, "log_prob"):
        raise UsageError(_needs_wrapping(obj, name))
    if all(hasattr(obj, method) for method in ("icdf", "sample", "support", "logpdf")):
        discrete = "DiscreteDistribution" in kinds
        return _univariate(obj, name, lambda rng, m: obj.sample(m, rng=rng), discrete)
    if hasattr(obj, "ppf") and hasattr(obj, "rvs"):
        discrete = hasattr(obj, "pmf")
        return _univariate(obj, name, lambda rng, m: obj.rvs(size=m, random_state=rng), discrete)
    draws = hasattr(obj, "rvs") or "gaussian_kde" in kinds
    if draws and (hasattr(obj, "logpdf") or hasattr(obj, "logpmf")):
        return _multivariate(obj, name, kinds)
    raise UsageError(
        f"{name}={arguments.show(obj)} must be a SciPy distribution, such as "
        "scipy.stats.norm(0, 2), or a vrcheck.Proposal(sample, pdf)."
    )


def _needs_density(obj: Any, name: str) -> str:
    """The generators of scipy.stats.sampling draw, and do not give their density away."""
    kind = type(obj).__name__
    draw = {
        "FastGeneratorInversion": "generator.ppf(rng.random(m))",
        "RatioUniforms": "RatioUniforms(pdf, ..., random_state=rng).rvs(m)",
    }.get(kind, "generator.rvs(m, random_state=rng)")
    function = f"lambda rng, m: {draw}"
    if name in ("proposal", "target"):
        return f"{name}={kind} draws, but has no density. Pass vrcheck.Proposal({function}, pdf)."
    return f"{name}={kind} has no density. Pass its draws alone, as {function}."


def _needs_wrapping(obj: Any, name: str) -> str:
    """Each library with sample and log_prob takes its random state in a way of its own."""
    libraries = {kind.__module__.partition(".")[0] for kind in type(obj).__mro__}
    key = "jax.random.key(rng.integers(2**31))"
    draw, density = f"d.sample({key}, (m,))", "d.log_prob"
    if "torch" in libraries:
        draw = "(torch.manual_seed(rng.integers(2**31)), d.sample((m,)))[1]"
        density = "lambda x: d.log_prob(torch.as_tensor(x))"
    elif libraries & {"distrax", "tensorflow_probability"}:
        draw = f"d.sample(sample_shape=(m,), seed={key})"
    return (
        f"{name}={type(obj).__name__} has sample and log_prob, and is no SciPy distribution. With "
        f"d for it, pass:\n    vrcheck.Proposal(lambda rng, m: {draw}, logpdf={density})\n"
        "Add support=(low, high) if its draws are bounded."
    )


def _univariate(obj: Any, name: str, sample: Callable[..., Any], discrete: bool) -> Distribution:
    low, high = obj.support()
    if np.ndim(low):
        raise UsageError(
            f"{name}={_label(obj)} has array parameters. For several dimensions, use a "
            "multivariate distribution or a vrcheck.Proposal(sample, pdf)."
        )
    if not low <= high:
        raise UsageError(f"{name}={_label(obj)} has parameters that SciPy does not allow.")
    pdf, logpdf = (obj.pmf, obj.logpmf) if discrete else (obj.pdf, obj.logpdf)
    parts = Proposal(sample, pdf, logpdf=logpdf, support=(low, high), discrete=discrete)
    return Distribution(parts, _label(obj), obj, dim=1)


def _multivariate(obj: Any, name: str, kinds: set[str]) -> Distribution:
    discrete = hasattr(obj, "logpmf")
    in_columns = bool(kinds & {"dirichlet_frozen", "gaussian_kde"})

    def sample(rng: np.random.Generator, m: int) -> Any:
        if "gaussian_kde" in kinds:
            return obj.resample(m, seed=rng).T
        x = obj.rvs(size=max(m, 2), random_state=rng)  # SciPy drops the axis of a single draw
        if not isinstance(x, np.ndarray) or x.ndim > 2:
            raise UsageError(f"{name}={_label(obj)} must draw numbers or vectors.")
        return x[:m]

    def logpdf(x: Array) -> Any:
        return np.reshape((obj.logpmf if discrete else obj.logpdf)(x.T if in_columns else x), -1)

    support = "sphere" if "vonmises_fisher_frozen" in kinds and obj.dim == 3 else None

    def of_direction(x: Array) -> Any:
        return logpdf(x / np.linalg.norm(x, axis=1, keepdims=True))

    density = of_direction if support else logpdf
    parts = Proposal(sample, logpdf=density, support=support, discrete=discrete)
    return Distribution(parts, _label(obj), obj)


def _label(obj: Any) -> str:
    """A name such as ``norm(4, scale=2)``, with no address in it."""

    def short(value: Any) -> str:
        return f"{value:.6g}" if isinstance(value, float) else arguments.show(value)

    if hasattr(obj, "dist") and hasattr(obj, "kwds"):
        given = [*map(short, obj.args), *(f"{key}={short(v)}" for key, v in obj.kwds.items())]
        return f"{obj.dist.name}({', '.join(given)})"
    if isinstance(obj, type):
        return obj.__name__
    if hasattr(obj, "icdf"):
        return " ".join(str(obj).split())
    return type(obj).__name__.removesuffix("_frozen").removesuffix("_gen")
