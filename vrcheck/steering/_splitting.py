"""Splitting on the normals behind the draws: a weighted sample of a score, far into its tails.

A swarm of particles is led through stages. Each stage keeps those whose score lies beyond a level,
and refills the swarm by Markov steps that stay beyond it. A climb raises the level. A leap crosses
a plateau: it starts with stretched draws, and takes the stretch back to 1.
"""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from vrcheck.base._types import Array
from vrcheck.steering._calls import Caller, Point
from vrcheck.steering._scores import fresh_point

DEPTH = 1e-20  # the chance of one score, down to which every search goes
#: The factor within which a search knows a chance, in the benchmark's problems.
ERROR = 5.0
_GREATEST_DEPTH = 1e-40  # for a variance that still grows; one normal draw ends at 1e-34
PARTICLES, _KEPT, _MOVES = 100, 25, 3
_CROWD = 400  # particles before a step in a discrete score, which few of them pass
_FIRST_STEP, _ACCEPTED = 0.6, 0.4  # of a Markov step, and the share of them that it is tuned to
_FLAT = 1.02  # a climb ends where all of the swarm lies within this factor of its level
# The widest stretch brings a chance of DEPTH to 1.5 SDs, and the others find narrow regions.
_STRETCHES, _TRIES = (1.0, 3.0, 6.0), 300
_FEW_DRAWS = 30  # up to which a swarm mixes well enough for likelihood ratios
_MOST_LEAPS = 8  # each at least doubles the largest score


class Particle(NamedTuple):
    point: Point
    value: float
    size: float  # how far out the value lies
    fault: str


class Met(NamedTuple):
    """A fault that a search came upon, and the chance that this suggests: 0 if it was stretched."""

    chance: float
    fault: str


_NONE_MET = Met(0.0, "")


class Stage(NamedTuple):
    """With ``reweighted``, a new stretch keeps the draws as they are and changes their weights."""

    stretch: float
    level: float
    step: float
    reweighted: bool = False
    particles: int = PARTICLES


@dataclass(frozen=True)
class Target:
    """One component's distance from ``centre``. A fault lies beyond all, or else is never kept."""

    caller: Caller
    column: int
    centre: float
    rare: float  # the chance below which a score may serve as the example
    faults: bool = False


@dataclass
class Swarm:
    """The particles, the stages that led to them, and the scores that were left on the way.

    ``chance`` is that of the region which the particles fill. ``example`` is from the rare stage
    that held most of the variance, and ``worth`` is whether that was rare and how much it held.
    """

    target: Target
    fresh: "np.random.Generator"
    stretch: float = 1.0
    chance: float = 1.0
    step: float = _FIRST_STEP
    particles: list[Particle] = field(default_factory=list)
    stages: list[Stage] = field(default_factory=list)
    left: list[tuple[Array, Array]] = field(default_factory=list)  # chances, and values
    example: Particle | None = None
    met: Met = _NONE_MET
    worth: tuple[bool, float] = (False, -1.0)

    def _at(self, point: Point, stretch: float) -> Particle:
        point, values, fault = self.target.caller(point, stretch, self.fresh)
        value = math.nan if values is None else float(values[self.target.column])
        if not math.isnan(value):
            return Particle(point, value, abs(value - self.target.centre), "")
        if values is not None:
            chance = self.chance / (PARTICLES * _MOVES) if stretch == self.stretch == 1 else 0.0
            self.met = max(self.met, Met(chance, fault))
        wanted = self.target.faults and values is not None
        return Particle(point, value, math.inf if wanted else -math.inf, fault)

    def scatter(self, count: int) -> "Swarm":
        self.particles = [self._at(fresh_point(self.fresh), self.stretch) for _ in range(count)]
        return self

    def beyond(self, level: float) -> list[Particle]:
        return [each for each in self.particles if each.size > level]

    def restretch(self, stretch: float) -> None:
        self.particles = [self._at(each.point, stretch) for each in self.particles]
        self.stretch = stretch

    def ratios(self, stretch: float) -> Array:
        """The likelihood of each particle's draws at that stretch, over that at the present one."""
        factor, zs = self.stretch / stretch, [each.point.z for each in self.particles]
        return np.exp([len(z) * math.log(factor) - (factor**2 - 1) * (z @ z) / 2 for z in zs])

    def advance(self, stage: Stage, *, tune: bool = True) -> bool:
        """Whether any particle reaches the stage."""
        if stage.reweighted:
            ratios, factor = self.ratios(stage.stretch), self.stretch / stage.stretch
            self.chance *= float(ratios.mean())
            if not self.chance:
                return False
            picks = self.fresh.choice(len(ratios), _KEPT, p=ratios / ratios.sum())
            kept = [self.particles[i] for i in picks]
            kept = [p._replace(point=p.point._replace(z=p.point.z * factor)) for p in kept]
            self.stretch = stage.stretch
        else:
            if stage.stretch != self.stretch:
                self.restretch(stage.stretch)
            if self.stretch == 1:
                self.leave([each for each in self.particles if each.size <= stage.level])
            kept = self.beyond(stage.level)
            self.chance *= len(kept) / len(self.particles)
        self.step = stage.step
        self.particles = self._refilled(kept, stage, tune) if kept else []
        self.stages.append(stage._replace(step=self.step))
        return bool(kept)

    def _refilled(self, kept: list[Particle], stage: Stage, tune: bool) -> list[Particle]:
        """Crank-Nicolson steps leave normals normal, and are accepted as often in any dimension."""
        fresh = self.fresh
        swarm = [kept[i] for i in fresh.permutation(len(kept))[: stage.particles]]
        while len(swarm) < stage.particles:
            particle = swarm[-len(kept)]
            for _ in range(_MOVES):
                (z, seed), step = particle.point, self.step
                z = math.sqrt(1 - step * step) * z + step * fresh.standard_normal(len(z))
                seed = fresh_point(fresh).seed if fresh.random() < step * step else seed
                tried = self._at(Point(z, seed), self.stretch)
                if accepted := tried.size > stage.level:
                    particle = tried
                if tune:
                    self.step = min(step * math.exp((accepted - _ACCEPTED) / 10), 1.0)
            swarm.append(particle)
        return swarm

    def leave(self, particles: list[Particle]) -> None:
        """Enter those in the sample, each with its share of the region's chance."""
        particles = [each for each in particles if each.size > -math.inf]
        chance = self.chance / max(len(self.particles), 1)
        values = np.array([each.value for each in particles])
        self.left.append((np.full(len(values), chance), values))
        if particles:
            sizes = [each.size for each in particles]
            worth = self.chance < self.target.rare, math.sqrt(chance) * math.hypot(*sizes)
            if worth > self.worth:
                self.worth, self.example = worth, particles[int(np.argmax(sizes))]

    def climb(self, depth: float) -> "Swarm":
        """Until the scores stop rising, or the chance is below ``depth`` and adds no variance."""
        spread = 0.0  # the root of the mean square so far
        while True:
            sizes = sorted(each.size for each in self.particles)
            level = sizes[-1 - len(sizes) * _KEPT // PARTICLES]
            part = math.sqrt(self.chance) * max(level, 0.0)
            spread = math.hypot(spread, part)
            grows = part > spread / 10 and not self.target.faults  # by 1% of the variance
            if sizes[-1] <= max(_FLAT * level, level):
                break
            if self.chance < (_GREATEST_DEPTH if grows else depth):
                break
            if len(self.beyond(level)) < _KEPT / 2 and self.stages:
                self.stages[-1] = stage = self.stages[-1]._replace(particles=_CROWD)
                self.particles = self._refilled(self.particles, stage, tune=True)
            self.advance(Stage(1.0, level, self.step))
        self.leave(self.particles)
        return self

    def unstretch(self, level: float, depth: float) -> bool:
        """Whether the swarm gets back to ordinary draws, at a chance above ``depth``."""
        if not self.advance(Stage(self.stretch, level, self.step)):
            return False
        reweighted = np.median([len(each.point.z) for each in self.particles]) <= _FEW_DRAWS
        pace = 0.2  # the next step, in the logarithm of the stretch
        while self.stretch > 1 and self.chance > depth:
            particles, stretch = self.particles, self.stretch
            less = max(stretch * math.exp(-pace), 1.0)
            if reweighted:
                ratios = self.ratios(less)
                survivors = ratios.sum() ** 2 / (ratios @ ratios) if ratios @ ratios else 0.0
            else:
                self.restretch(less)
                survivors = len(self.beyond(level))
            if survivors < _KEPT / 2 and pace > _FLAT - 1:
                self.particles, self.stretch, pace = particles, stretch, pace / 2
                continue
            if not self.advance(Stage(less, level, self.step, bool(reweighted))):
                return False
            pace *= 1.5 if survivors > 2 * _KEPT else 1.0
        self.left.clear()
        return self.chance > depth

    def sample(self) -> tuple[Array, Array]:
        chances, values = zip(*self.left, strict=True) if self.left else ([[]], [[]])
        return np.concatenate(chances), np.concatenate(values)


class Route(NamedTuple):
    """A search's stages, fixed. Splitting along them overstates no chance, on average."""

    target: Target
    stretch: float
    tries: int
    stages: Sequence[Stage]

    @property
    def most_calls(self) -> int:
        return self.tries + sum(stage.particles for stage in self.stages) * (_MOVES + 1)

    def repeat(self, fresh: "np.random.Generator") -> tuple[Array, Array]:
        """A weighted sample that is independent of the search."""
        swarm = Swarm(self.target, fresh, self.stretch).scatter(self.tries)
        if all(swarm.advance(stage, tune=False) for stage in self.stages):
            swarm.leave(swarm.particles)
        return swarm.sample()


class Search(NamedTuple):
    """A weighted sample of one score, and the route to most of its variance, or to its faults."""

    chances: Array
    values: Array
    route: Route
    example: Particle | None
    depth: float
    met: Met


class _Explorer:
    """It keeps one sample, and puts a leap's in the place of its far end if that holds more."""

    def __init__(self, target: Target, fresh: "np.random.Generator", depth: float) -> None:
        self.target, self.fresh, self.depth = target, fresh, depth
        swarm = Swarm(target, fresh).scatter(PARTICLES).climb(depth)
        self.chances, self.values = swarm.sample()
        self.route, self.example = Route(target, 1.0, PARTICLES, swarm.stages), swarm.example
        self.reached, self.met, self.best = swarm.chance, swarm.met, swarm.worth

    def sizes(self, values: Array) -> Array:
        return np.where(np.isnan(values), math.inf, np.abs(values - self.target.centre))

    def _held(self, chances: Array, values: Array) -> float:
        if self.target.faults:
            return float(chances[np.isnan(values)].sum())
        return math.hypot(*np.sqrt(chances) * self.sizes(values))

    def leap(self, level: float) -> bool:
        """Whether there is more beyond that level than the sample has."""
        near = self.sizes(self.values) <= level
        depth = max(self.depth, ERROR * float(self.chances[~near].sum()))
        for stretch in _STRETCHES:
            swarm = Swarm(self.target, self.fresh, stretch).scatter(_TRIES)
            arrived = swarm.unstretch(level, depth)
            if arrived:
                swarm.climb(self.depth)
            self.met = max(self.met, swarm.met)
            if swarm.particles and not arrived:
                return False  # such scores were found, and are too rare
            chances, values = swarm.sample()
            held = self._held(chances, values)
            if not arrived or held <= self._held(self.chances[~near], self.values[~near]):
                continue
            if swarm.worth >= self.best:
                self.route = Route(self.target, stretch, _TRIES, swarm.stages)
                self.best, self.example = swarm.worth, swarm.example
            self.chances = np.concatenate([self.chances[near], chances])
            self.values = np.concatenate([self.values[near], values])
            self.reached = min(self.reached, swarm.chance)
            return True
        return False

    def result(self) -> Search:
        depth = min(self.depth, self.reached)
        return Search(self.chances, self.values, self.route, self.example, depth, self.met)


def search_tails(target: Target, fresh: "np.random.Generator", rounding: float) -> Search:
    """Sizes up to ``rounding`` are round-off."""
    explorer = _Explorer(target, fresh, DEPTH)
    if explorer.reached < math.sqrt(DEPTH):
        # A tail that goes on rising would hide another, of scores that are smaller and likelier.
        sizes = explorer.sizes(explorer.values)
        explorer.leap(float(sizes[explorer.chances < math.sqrt(DEPTH) / PARTICLES].min()))
    for _ in range(_MOST_LEAPS):
        if not explorer.leap(2 * float(explorer.sizes(explorer.values).max(initial=rounding))):
            break
    return explorer.result()


def search_faults(target: Target, fresh: "np.random.Generator", depth: float) -> Search:
    """A climb finds the fault at a pole, and a leap the one that nothing leads up to."""
    explorer = _Explorer(replace(target, rare=math.inf, faults=True), fresh, depth)
    explorer.leap(sys.float_info.max)
    return explorer.result()
