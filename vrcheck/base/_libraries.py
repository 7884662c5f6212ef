"""The distribution objects of PyTorch and NumPyro, as functions of NumPy arrays.

Neither library is imported unless the object at hand is one of its own.
"""

import importlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from vrcheck.base._errors import UsageError
from vrcheck.base._types import Array

# JAX compiles for each shape, so every call is padded to one of these lengths.
_FEW, _MANY = 2**9, 2**13
#: Draws of this many are compiled apart, so that a check which asks for no others wastes none.
BATCH = 2**10
_SEEDS = 2**32  # both libraries take no more


def entry_names(name: str, shape: tuple[int, ...]) -> list[str]:
    return [f"{name}{list(index)}" if index else name for index in np.ndindex(shape)]


class Bijection(NamedTuple):
    """Between a support and free vectors, in double precision, with a first axis of points.

    ``forward`` gives the values and the logarithm of its Jacobian.
    """

    forward: Callable[[Array], tuple[Array, Array]]
    inverse: Callable[[Array], Array]


class Law(ABC):
    """Values have the shape (m, *batch, *event), and the library's own type."""

    def __init__(self, source: Any) -> None:
        self.source, self.name = source, type(source).__name__
        self.batch, self.event = (
            tuple(map(int, s)) for s in (source.batch_shape, source.event_shape)
        )

    @abstractmethod
    def sample(self, rng: np.random.Generator, m: int) -> Any: ...

    @abstractmethod
    def log_prob(self, x: Any) -> Any:
        """Only for values that it ``holds``."""

    @abstractmethod
    def holds(self, x: Any) -> Any:
        """Whether each value is in the support, with the shape (m, *batch)."""

    @abstractmethod
    def bijection(self) -> Bijection:
        """It raises NotImplementedError where the library has none."""

    @cached_property
    def support(self) -> Any:
        """None if the object states none."""
        return _support(self.source)

    def supported_on(self, kind: str) -> bool:
        """Whether the constraint on one event has that name, such as simplex."""
        support = self.support
        while hasattr(support, "base_constraint"):
            support = support.base_constraint
        return type(support).__name__.strip("_").lower() == kind

    def _within(self, source: Any, x: Any) -> Any:
        """A transformed law states the range of its last map, which may be more than it reaches."""
        support, owner = _support(source), type(source).log_prob.__qualname__.partition(".")[0]
        found = [x == x if support is None else support.check(x)]
        if owner == "MixtureSameFamily" and isinstance(self, _Torch):  # it states the overlap
            parts = source.component_distribution.support
            found = [parts.check(x.unsqueeze(-1 - len(source.event_shape))).any(-1)]
        if owner == "Multinomial" and isinstance(self, _Torch):  # it admits any smaller total
            found.append(x.sum(-1) == source.total_count)
        if owner == "VonMises":  # PyTorch's density repeats without end
            found.append(abs(x) <= math.pi)
        if owner == "TransformedDistribution":
            for transform in reversed(source.transforms):
                x = transform.inv(x)
        if owner in ("TransformedDistribution", "Independent", "ExpandedDistribution"):
            found.append(self._within(source.base_dist, x))
        lead = 1 + len(self.batch)
        first, *rest = (each.reshape((*each.shape[:lead], -1)).all(-1) for each in found)
        return first & rest[0] if rest else first


def _support(source: Any) -> Any:
    try:
        return source.support
    except NotImplementedError:
        return None


class _Torch(Law):
    @property
    def _torch(self) -> Any:
        return importlib.import_module("torch")

    def sample(self, rng: np.random.Generator, m: int) -> Any:
        with self._torch.random.fork_rng(devices=[]):
            self._torch.default_generator.manual_seed(int(rng.integers(_SEEDS)))
            x = self.source.sample(self._torch.Size([m])).detach()
        if x.device.type != "cpu" or x.dtype in (self._torch.float16, self._torch.bfloat16):
            raise UsageError(
                f"{self.name} draws {x.dtype} on {x.device}. Build it on the CPU, in single or "
                "double precision."
            )
        return x.numpy()

    def log_prob(self, x: Any) -> Any:
        return self.source.log_prob(self._torch.tensor(x)).detach().numpy()

    def holds(self, x: Any) -> Any:
        return self._within(self.source, self._torch.tensor(x)).numpy()

    def bijection(self) -> Bijection:
        torch = self._torch
        if self.supported_on("positivedefinite"):
            return self._log_cholesky()
        to = torch.distributions.biject_to(self.support or torch.distributions.constraints.real)
        shape = to.inverse_shape((*self.batch, *self.event))

        def forward(free: Array) -> tuple[Array, Array]:
            x = to(y := torch.tensor(free).reshape(-1, *shape))
            logs = to.log_abs_det_jacobian(y, x).detach().numpy()
            return x.detach().numpy(), logs.reshape(len(y), *self.batch, -1).sum(axis=-1)

        def inverse(x: Array) -> Array:
            return np.reshape(to.inv(torch.tensor(x)).detach().numpy(), (len(x), *self.batch, -1))

        return Bijection(forward, inverse)

    def _log_cholesky(self) -> Bijection:
        """PyTorch's own map to positive definite matrices has no Jacobian."""
        size = self.event[-1]
        rows, columns = np.tril_indices(size)
        diagonal, shape = rows == columns, (*self.batch, *self.event)

        def forward(free: Array) -> tuple[Array, Array]:
            y, factor = free.reshape(len(free), *shape[:-2], -1), np.zeros((len(free), *shape))
            factor[..., rows, columns] = np.where(diagonal, np.exp(y), y)
            logs = size * math.log(2) + y[..., diagonal] @ np.arange(size + 1, 1, -1)
            return factor @ factor.swapaxes(-1, -2), logs.reshape(len(y), *self.batch, -1).sum(-1)

        def inverse(x: Array) -> Array:
            factor, failed = self._torch.linalg.cholesky_ex(self._torch.tensor(x))
            y = np.where(failed.numpy()[..., None], np.nan, factor.numpy()[..., rows, columns])
            return np.where(diagonal, np.log(y), y).reshape(len(x), *self.batch, -1)

        return Bijection(forward, inverse)


class _NumPyro(Law):
    def __init__(self, source: Any) -> None:
        super().__init__(source)
        self._draw = _Compiled(lambda key: source.sample(key, (_MANY,)))
        self._log_prob = _Compiled(source.log_prob)
        self._holds = _Compiled(lambda x: self._within(source, x))
        self._draw_few = _Compiled(lambda key: source.sample(key, (BATCH,)))

    def sample(self, rng: np.random.Generator, m: int) -> Any:
        key = importlib.import_module("jax").random.PRNGKey
        draw = self._draw_few if m == BATCH else self._draw
        seeds = rng.integers(_SEEDS, size=-(-m // _MANY), dtype=np.uint32)
        return np.concatenate([draw(key(seed)) for seed in seeds])[:m]

    def log_prob(self, x: Any) -> Any:
        return self._log_prob.padded(x)

    def holds(self, x: Any) -> Any:
        return self._holds.padded(x)

    def bijection(self) -> Bijection:
        jax, library = map(importlib.import_module, ("jax", "numpyro.distributions"))
        to = library.biject_to(self.support or library.constraints.real)
        shape = to.inverse_shape((*self.batch, *self.event))
        double = (jax if hasattr(jax, "enable_x64") else jax.experimental).enable_x64
        maps = _Compiled(to), _Compiled(lambda y: to.log_abs_det_jacobian(y, to(y)))
        back = _Compiled(to.inv)

        def forward(free: Array) -> tuple[Array, Array]:
            with double(True):
                x, logs = (each.padded(free.reshape(-1, *shape)) for each in maps)
            return x, logs.reshape(len(x), *self.batch, -1).sum(axis=-1)

        def inverse(x: Array) -> Array:
            with double(True):
                return np.reshape(back.padded(x), (len(x), *self.batch, -1))

        return Bijection(forward, inverse)


class _Compiled:
    """A function of JAX arrays. One that cannot be traced runs as it is."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._plain = function
        self._function = importlib.import_module("jax").jit(lambda x: function(x))

    def __call__(self, x: Any) -> Any:
        jax = importlib.import_module("jax")
        try:
            return np.asarray(self._function(x))
        except (jax.errors.JAXTypeError, jax.errors.JAXIndexError):
            self._function = self._plain
            return np.asarray(self._plain(jax.numpy.asarray(x)))

    def padded(self, x: Any) -> Any:
        size = _FEW if len(x) <= _FEW and x[0].size == 1 else _MANY
        full = np.resize(x, (-(-len(x) // size) * size, *x.shape[1:]))
        return np.concatenate([self(part) for part in np.split(full, len(full) // size)])[: len(x)]


def law_of(obj: Any) -> Law | None:
    """None if it is no distribution of either library."""
    for kind in type(obj).__mro__:
        if kind.__name__ == "Distribution" and kind.__module__.startswith("torch."):
            return _Torch(obj)
        if kind.__name__ == "Distribution" and kind.__module__.startswith("numpyro."):
            return _NumPyro(obj)
    return None
