"""The cases by name: code from this package, joined to the values in reference_cases/exact/."""

import functools
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from vrcheck.base import _arguments as arguments
from vrcheck.base._errors import InputError, UsageError
from vrcheck.base._paths import reference_cases
from vrcheck.cases import (
    _euler,
    _gaussian,
    _interval,
    _penetration,
    _square,
    _systems,
    _two_techniques,
)
from vrcheck.cases._case import Case, CubeFunction, Method
from vrcheck.cases._genz import FAMILIES, genz
from vrcheck.cases._keister import keister
from vrcheck.cases._recipes import Recipe, Setup

FORMAT_VERSION = 1

_SETUPS: dict[str, Callable[[Mapping[str, Any]], Setup]] = {
    "die": _interval.die,
    "exp": _interval.exp,
    "linear": _interval.linear,
    "exp-decay": _interval.exp_decay,
    "reciprocal": _interval.reciprocal,
    "log-product": _square.log_product,
    "bell": _square.bell,
    "bridge": _systems.bridge,
    "largest-exponential": _systems.largest_exponential,
    "rainfall": _systems.rainfall,
    "gaussian-cauchy": _gaussian.gaussian_cauchy,
    "sign-change": _interval.sign_change,
    "mcgrath-irving": _interval.mcgrath_irving,
    "black-scholes": _gaussian.black_scholes,
    "gaussian-tail": _gaussian.gaussian_tail,
    "two-techniques": _two_techniques.two_techniques,
    "euler-call": _euler.euler_call,
    "rod": _penetration.rod,
    "walk": _penetration.walk,
}


def names() -> tuple[str, ...]:
    """The name of every case."""
    return (*_SETUPS, "keister", *(f"genz-{family}" for family in FAMILIES))


def get(name: str, *, dim: int | None = None) -> Case:
    """The case of this name. ``dim`` is for a Genz case (default 2), or Keister's (default 9)."""
    if arguments.choice("case", name, names()) == "keister":
        return keister(9 if dim is None else dim)
    if name not in _SETUPS:
        return genz(name.removeprefix("genz-"), 2 if dim is None else dim)
    case = _load(name)
    if dim not in (None, case.dim):
        raise UsageError(f"dim={arguments.show(dim)} does not fit {name}, which has {case.dim}.")
    return replace(case, methods=dict(case.methods), figures=dict(case.figures))


@functools.cache
def _load(name: str) -> Case:
    path = reference_cases() / "exact" / f"{name}.toml"
    data = tomllib.loads(path.read_text(encoding="utf-8"))
    if data.get("format_version") != FORMAT_VERSION:
        raise InputError(f"{path} is not in format {FORMAT_VERSION}. Install vrcheck again.")
    cube, recipes = _SETUPS[name](data)
    recipes = {"crude": cube.crude(), **recipes}
    return Case(
        name=name,
        f=CubeFunction(name, cube.f, cube.dim),
        dim=cube.dim,
        methods={key: _method(key, recipes[key], data) for key in data["methods"]},
        figures={key: figure["value"] for key, figure in data.get("figures", {}).items()},
        tags=tuple(data["tags"]),
        **{key: data[key] for key in ("description", "source", "mean", "derivation")},
    )


def _method(name: str, recipe: Recipe, data: Mapping[str, Any]) -> Method:
    exact = {"mean": data["mean"], **data["methods"][name]}
    if exact.get("bias") == "unknown":
        exact["bias"] = None
    return Method(
        name=name,
        cost=recipe.cost,
        scores=recipe.scores,
        _run=recipe.run,
        _terms=recipe.terms,
        _shape=exact.pop("shape", None),
        **exact,
    )
