"""A NumPy generator whose draws are functions of a vector of standard normals."""

import inspect
import math
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from vrcheck.base._types import Array
from vrcheck.steering._laws import FARTHEST, LAWS, SINGLE_LAWS

Shape = tuple[int, ...]
# NumPy's own method draws from this first, so its errors, shapes and types need no imitation.
_SCRATCH = np.random.default_rng(0)


class Runaway(BaseException):
    """A call went beyond its allowance. The code's own ``except Exception`` must not catch it."""


class Rewound(BaseException):
    """The code copied its generator or set its state, and so expects draws to come again."""


class Source:
    """The normals of one call: those of ``z``, and then fresh ones, all times ``stretch``.

    ``takes`` has, for each batch of them, the count of methods called so far and its shape.
    """

    def __init__(self, z: Array, stretch: float, fresh: "np.random.Generator", most: int) -> None:
        self.z, self._stretch, self._fresh, self.most = z, stretch, fresh, most
        self._stretched = self._stretching(z)
        self.used = self.calls = 0
        self.takes: list[tuple[int, Shape]] = []

    def _stretching(self, z: Array) -> Array:
        return np.minimum(np.maximum(self._stretch * z, -FARTHEST), FARTHEST)

    def allow(self, count: int) -> None:
        if self.used + count > self.most:
            raise Runaway

    def take(self, shape: Shape) -> Any:
        start, count = self.used, math.prod(shape)
        self.allow(count)
        self.used += count
        self.takes.append((self.calls, shape))
        if self.used > len(self.z):
            # It at least doubles, so that a long loop seldom copies it.
            more = self._fresh.standard_normal(max(self.used - len(self.z), len(self.z)))
            self.z = np.concatenate([self.z, more])
            self._stretched = self._stretching(self.z)
        if not shape:
            return self._stretched[start]
        return self._stretched[start : self.used].reshape(shape)


class PCG64(np.random.PCG64):
    """It notices when its state is set. NumPy copies a bit generator by the name of its class."""

    rewound = False

    @property
    def state(self) -> Any:
        return super().state

    @state.setter
    def state(self, value: Any) -> None:
        self.rewound = True
        np.random.PCG64.state.__set__(self, value)  # type: ignore[attr-defined]


class Steered(np.random.Generator):
    """What has no law here, or reads the bit generator itself, draws from ``seed``.

    NumPy's ``choice`` and ``multivariate_normal`` call the methods that are steered.
    """

    def __init__(self, source: Source, seed: int) -> None:
        super().__init__(PCG64(seed))
        self.source, self._start = source, dict(self.bit_generator.state)

    def used_its_seed(self) -> bool:
        bits: Any = self.bit_generator
        return bool(bits.state != self._start or bits.seed_seq.n_children_spawned)

    def __reduce__(self) -> NoReturn:
        raise Rewound

    def spawn(self, n_children: int) -> "list[np.random.Generator]":
        """Children take turns at one source, which leaves their draws independent."""
        return [self] * n_children

    def _order(self, shape: Shape, axis: int = 0) -> Any:
        self.source.calls += 1
        return np.argsort(self.source.take(shape), axis=axis)

    def permutation(self, x: Any, axis: int = 0) -> Any:
        if isinstance(x, int | np.integer):
            self.source.allow(int(x))
            x = np.arange(x)
        own = _SCRATCH.permutation(x, axis)
        return np.take(x, self._order((own.shape[axis],)), axis)

    def shuffle(self, x: Any, axis: int = 0) -> None:
        if isinstance(x, np.ndarray):
            x[...] = self.permutation(x, axis)
        elif isinstance(x, list) and axis == 0:
            x[:] = [x[i] for i in self._order((len(x),))]
        else:
            super().shuffle(x, axis)

    def permuted(self, x: Any, *, axis: int | None = None, out: Any = None) -> Any:
        given = np.array(x)
        own = _SCRATCH.permuted(x, axis=axis, out=out)
        given, axis = (given.ravel(), 0) if axis is None else (given, axis)
        order = self._order(given.shape, axis)
        own[...] = np.take_along_axis(given, order, axis).reshape(own.shape)
        return own


def _parameter(given: Any) -> Any:
    """In double precision, as NumPy takes it. A number stays one, which is faster."""
    if given is None or type(given) is bool:
        return given
    return np.float64(given) if isinstance(given, int | float) else np.asarray(given, np.float64)


def _count(size: Any) -> int:
    """0 for what is no size, which NumPy then refuses in its own words."""
    try:
        return math.prod(map(int, size)) if np.iterable(size) else int(size)
    except (TypeError, ValueError):
        return 0


def _steered(name: str) -> Callable[..., Any]:
    numpys, double = getattr(np.random.Generator, name), LAWS[name]
    single = SINGLE_LAWS.get(name, double)
    names = list(inspect.signature(double).parameters)[1:]
    before_size = len([each for each in names if each != "endpoint"])

    def method(self: Steered, *arguments: Any, **keywords: Any) -> Any:
        source, later = self.source, arguments[before_size:]
        if (size := later[0] if later else keywords.get("size")) is not None:
            source.allow(_count(size))
        own = numpys(_SCRATCH, *arguments, **keywords)
        shape, dtype = getattr(own, "shape", ()), getattr(own, "dtype", None)
        named = {key: _parameter(value) for key, value in keywords.items() if key in names}
        if name == "integers" and len(later) == 3:
            named["endpoint"] = later[2]
        asked = (*later[1:2], keywords.get("dtype"))[0] if name in SINGLE_LAWS else None
        law = single if asked is not None and np.dtype(asked) == np.float32 else double
        source.calls += 1
        with np.errstate(all="ignore"):
            given = map(_parameter, arguments[:before_size])
            drawn = law(lambda: source.take(shape), *given, **named)
        if drawn is None:
            return numpys(self, *arguments, **keywords)
        if not isinstance(own, np.ndarray):
            return type(own)(drawn) if dtype or law is double else float(np.float32(drawn))
        own[...] = drawn
        return own

    method.__name__ = name
    return method


for _name in LAWS:
    setattr(Steered, _name, _steered(_name))
