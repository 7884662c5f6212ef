"""``check_sampler`` on a distribution of PyTorch or NumPyro: each member of its batch in turn."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from vrcheck.base._errors import EstimatorError, UsageError, VrcheckError
from vrcheck.base._libraries import Bijection, Law, entry_names
from vrcheck.base._proposal import Distribution, Proposal
from vrcheck.base._types import Array, Mask
from vrcheck.checks.importance import _words as words
from vrcheck.checks.importance._one_proposal import SAMPLER, Examination, limits_of
from vrcheck.checks.importance._problem import Work
from vrcheck.checks.importance._words import ROUNDED_DENSITY, SAMPLER_MISMATCH
from vrcheck.densities._rounding import DOUBLE, Precision, common_step
from vrcheck.estimators._user_calls import called
from vrcheck.evidence._plan import FACT_RATE
from vrcheck.report import Basis, Chart, Finding, Verdict, amend, blame, skipped
from vrcheck.report._finding import Limit, Message, Step, placed, worst_first

_MOST_MEMBERS = 64  # each call draws the whole batch, so the work grows as the square
# _PILOT: test_sound_distributions_pass
_PILOT = 2**14
# _STEPS: test_a_density_that_moves_in_steps_of_round_off_passes
_STEPS = 4  # of a log density's floats, by which its last few operations may move it
# _CHANGED: test_a_narrow_law_is_judged_until_too_few_floats_span_it
_CHANGED = 0.05  # a draw is blurred if rounding moves its log density by this
# _NEAR: test_the_ends_of_single_precision_do_not_fail
_NEAR = 1e-4  # how far outside its support rounding may put a draw, as a share of its size
# _HEADROOM: test_sound_distributions_pass
_HEADROOM = 2**8  # a factor below the largest float, within which a formula's steps may overflow
# _MARGIN: test_sound_distributions_pass
_MARGIN = 1024  # floats of a density's type, which quadrature keeps from a peak or an edge
_MILDER = Step(
    "Use milder parameters, or compare it with another sampler: check_same_distribution."
)
_DOUBLE = Step("Build the distribution in double precision, or with milder parameters.")


class _ImpossibleDrawError(VrcheckError):
    """It holds the draw."""


class Member:
    """One member of a batch. The others are held at a valid draw while its density is read."""

    def __init__(self, law: Law, index: tuple[int, ...], pilot: Any) -> None:
        self.law, self._pilot = law, pilot
        self._at: Any = (slice(None), *index)
        self._valid = pilot[np.argmax(law.holds(pilot).reshape(len(pilot), -1).all(axis=1))]
        self.precision = Precision.named(pilot.dtype.name)
        try:
            self.discrete = bool(law.support.is_discrete)
        except (AttributeError, NotImplementedError):
            self.discrete = pilot.dtype.kind != "f"

    def sample(self, rng: np.random.Generator, m: int) -> Any:
        return self.law.sample(rng, m)[self._at]

    def _in_batch(self, x: Any, others: Any) -> Any:
        full = np.repeat(others[None], len(x), axis=0)
        full[self._at] = x.reshape(full[self._at].shape)
        return full

    def holds(self, x: Array) -> Mask:
        full = self._in_batch(x, self._valid)
        own = full[self._at].reshape(len(x), -1)
        fits = own == x.reshape(own.shape) if self.discrete else np.isfinite(own)
        # One NaN makes PyTorch test a whole batch of matrices for symmetry alone.
        full[~fits.all(axis=1)] = self._valid
        return np.asarray(self.law.holds(full)[self._at] & fits.all(axis=1))

    def logpdf(self, x: Array) -> Any:
        inside, full = self.holds(x), self._in_batch(x, self._valid)
        full[~inside] = self._valid
        logs = self.law.log_prob(full)
        if logs.shape != (due := (len(x), *self.law.batch)):
            raise EstimatorError(
                f"{self.law.name}.log_prob returned shape {logs.shape} for values of shape "
                f"{full.shape}. By its batch_shape it must return {due}."
            )
        return np.where(inside, logs[self._at], -np.inf).astype(logs.dtype)

    def _on_line(self, x: Array) -> Any:
        """A heavy tail goes on as a power where its type ends, so its draws may overflow."""
        logs, edge = self.logpdf(x), self.precision.largest / _HEADROOM
        for end in (-edge, edge) if self.precision != DOUBLE else ():
            if (beyond := x / end > 1).any():
                inner, outer = self.logpdf(np.array([end / _HEADROOM, end])).astype(float)
                if (power := (outer - inner) / math.log(_HEADROOM)) < -1:
                    logs[beyond] = outer + power * np.log(x[beyond] / end)
        return logs

    def _between_floats(self, x: Array) -> Array:
        """The log density in double precision, interpolated between the floats of the draws."""
        logs, near = self._on_line(x).astype(float), x.astype(self._pilot.dtype)
        if (off := np.isfinite(logs) & (near != x)).any():
            x, near = x[off], near[off]
            far = np.nextafter(near, np.copysign(np.inf, x - near).astype(near.dtype))
            rise = (self._on_line(far.astype(float)) - logs[off]) * (x - near) / (far - near)
            logs[off] += np.where(np.isfinite(rise), rise, 0)
        return np.asarray(logs)

    def narrow(self, gap: float) -> bool:
        """Whether so few floats span a law on a line that quadrature would step over its mass."""
        if self.discrete or self.law.event or self.precision == DOUBLE:
            return False
        x = self._pilot[self._at].astype(float)
        centre = np.nanmedian(x)
        return bool(
            np.mean(np.abs(x - centre) <= _MARGIN * self.precision.spacing(centre)) > gap / 2
        )

    def _blurred(self) -> float:
        """The share of the draws on a line whose density is unlike that at the next float."""
        x = self._pilot[self._at]
        here, *beside = (self.logpdf(np.nextafter(x, end)) for end in (x, x - np.inf, x + np.inf))
        return float(np.mean((np.abs(here - beside) > _CHANGED).any(axis=0)))

    def distribution(self, gap: float) -> Distribution:
        """``gap`` is the error that a pass must rule out. Round-off may take a quarter of it."""
        law, pilot = self.law, self._pilot[self._at]
        if law.supported_on("sphere") and law.event == (3,):
            found = Distribution(
                Proposal(self.sample, logpdf=self.logpdf, support="sphere"), law.name
            )
        elif law.event and not self.discrete:
            found = Free(self).distribution()
        else:

            def sample(rng: np.random.Generator, m: int) -> Any:
                return self.sample(rng, m).reshape(m, -1)

            narrow = self.narrow(gap)
            on_line = self._between_floats if narrow else self._on_line
            logpdf = self.logpdf if self.discrete else on_line
            parts = Proposal(sample, logpdf=logpdf, support=self._ends(), discrete=self.discrete)
            found = Distribution(parts, law.name)
            found.slack = found.blurred = self._blurred() if narrow else 0.0
        logs = self.logpdf(pilot)
        if Precision.named(logs.dtype.name) != DOUBLE:
            found.slack += min(_STEPS * common_step(logs.astype(float)), gap / 4)
        return found

    def _ends(self) -> tuple[float, float] | None:
        """None leaves them to be found from the density."""

        def end(name: str, default: float) -> float:
            value: Any = getattr(self.law.support, name, default)
            value = value.detach() if hasattr(value, "detach") else value
            return float(np.broadcast_to(np.asarray(value), self.law.batch)[self._at[1:]])

        if self.law.event:
            return None
        ends = end("lower_bound", -math.inf), end("upper_bound", math.inf)
        return None if np.isinf(ends).all() else ends


class Free:
    """A member in the free coordinates of its support, where its density is one of volume.

    Near the rim of the support, rounding leaves a draw with no definite place in those. Such draws
    are made again, and the test allows for their share.
    """

    def __init__(self, member: Member) -> None:
        self._member, self._pilot = member, member._pilot[member._at].astype(float)
        try:
            self._map: Bijection = member.law.bijection()
        except NotImplementedError:
            raise UsageError(
                f"{member.law.name} has the support {member.law.support}, which its library cannot "
                "map to free coordinates. Give it in coordinates of your own, as a "
                "vrcheck.Proposal, or use check_same_distribution."
            ) from None
        self._valid = member._valid.astype(float)
        self._others = self._map.inverse(self._valid[None])[0]

    def _free(self, x: Array) -> Array:
        member = self._member
        if member.law.supported_on("simplex"):  # or the last share is lost in the others' round-off
            x = x / x.sum(axis=-1, keepdims=True)
        return np.asarray(self._map.inverse(member._in_batch(x, self._valid))[member._at])

    def _values(self, y: Array) -> tuple[Array, Array]:
        x, logs = self._map.forward(self._member._in_batch(y, self._others))
        return x[self._member._at], logs[self._member._at]

    def logpdf(self, y: Array) -> Array:
        """A map clips what would underflow, which leaves a density that never falls."""
        x, logs = self._values(y)
        clipped = np.any(x.reshape(len(x), -1) == np.finfo(float).tiny, axis=1)
        return np.where(clipped, -np.inf, self._member.logpdf(x) + logs)

    def _placed(self, x: Array) -> tuple[Array, Mask]:
        """The free coordinates of draws, and whether rounding leaves those sharp."""
        member, y = self._member, self._free(x)
        if not (inside := member.holds(x)).all():
            self._refuse_outside(x[~inside], y[~inside])
        play = member.precision.play(x) * (x != 0)
        moved = self._free(x + play * np.resize([1, -1, -1], x.shape[1:]))
        sharp = inside & np.isfinite(moved - y).all(axis=1)
        sharp &= ~np.any(((np.abs(x) <= 2 * play) & (x != 0)).reshape(len(x), -1), axis=1)
        back, stretch = self._values(y)
        own, here, there = member.logpdf(x), member.logpdf(back), self.logpdf(moved) - stretch
        # A density that is undefined at the draw itself, and beside it, is for the test to see.
        undefined = ~(np.isfinite(own) | np.isfinite(here) | np.isfinite(there))
        # The map itself may lose a draw, as it does a last share that is too small to subtract.
        change = np.maximum(np.abs(here - own), np.abs(here - there))
        return y, sharp & (undefined | (change <= _CHANGED))

    def _refuse_outside(self, x: Array, y: Array) -> None:
        flat, centre = x.reshape(len(x), -1), np.nanmean(self._pilot, axis=0)
        error = np.abs(self._values(y)[0].reshape(flat.shape) - flat).max(axis=1)
        rounded = error <= _NEAR * np.abs(flat).max(axis=1)
        rounded |= self._member.holds(x + _NEAR * (centre - x)) | np.isinf(flat).any(axis=1)
        if not (sound := rounded & ~np.isnan(flat).any(axis=1)).all():
            raise _ImpossibleDrawError(flat[np.argmin(sound)])

    def sample(self, rng: np.random.Generator, m: int) -> Array:
        found = np.empty((0, self._others.shape[-1]))
        while len(found) < m:
            y, sharp = self._placed(self._member.sample(rng, m - len(found) + 64).astype(float))
            found = np.concatenate([found, y[sharp]])
        return found[:m]

    def distribution(self) -> Distribution:
        from scipy.special import gammainccinv

        law, blurred = self._member.law, int(np.sum(~self._placed(self._pilot)[1]))
        parts = Proposal(self.sample, logpdf=self.logpdf, support=(-np.inf, np.inf), discrete=False)
        found = Distribution(parts, law.name)
        found.slack = float(gammainccinv(blurred + 1, FACT_RATE)) / len(self._pilot)
        found.blurred = blurred / len(self._pilot)
        flat = self._pilot.reshape(len(self._pilot), -1)
        varies = np.nanstd(flat, axis=0) > _NEAR * np.nanmean(np.abs(flat), axis=0)
        names = [name for name, v in zip(entry_names("x", law.event), varies, strict=True) if v]
        found.entries = names, lambda y: self._values(y)[0].reshape(len(y), -1)[:, varies]
        return found


def examine_law(law: Law, work: Work) -> tuple[list[Finding], list[Chart]]:
    """The worst member stands for the batch."""
    members = list(np.ndindex(law.batch))
    if not 0 < len(members) <= _MOST_MEMBERS:
        raise UsageError(
            f"{law.name} has batch_shape={law.batch}, and may have from 1 to {_MOST_MEMBERS} "
            "members. Build it from a slice of its parameters."
        )
    pilot = called(law.name, law.sample, work.rng, _PILOT)
    if pilot.shape != (due := (_PILOT, *law.batch, *law.event)):
        raise EstimatorError(
            f"{law.name}.sample returned shape {pilot.shape}. By its batch_shape and event_shape "
            f"it must return {due}."
        )
    studies = [_examine(law, index, pilot, work, len(members)) for index in members]
    findings = []
    for name in SAMPLER:
        i = min(range(len(members)), key=lambda i: worst_first(studies[i].findings[name]))
        found = studies[i].findings[name]
        if name == "sampler":
            charts = studies[i].charts
        findings.append(_of_batch(found, members, studies, i) if law.batch else found)
    return findings, charts


def _of_batch(
    found: Finding, members: list[tuple[int, ...]], studies: list[Examination], i: int
) -> Finding:
    verdicts = [study.findings[found.name].verdict for study in studies]
    if found.verdict == Verdict.PASS:
        alone = Limit("Each was judged alone, so their independence was not tested.")
        found = placed(found, f"all {len(members)} members pass. In the first, ")
        return amend(found, alone if found.name == "sampler" else "")
    alike = [index for index, v in zip(members, verdicts, strict=True) if v == found.verdict]
    found = placed(replace(found, component=members[i]), f"component {list(members[i])}: ")
    more = f"{len(alike)} of {len(members)} members have this verdict."
    failed = {"failed_components": alike} if found.verdict == Verdict.FAIL else {}
    return amend(found, more, **failed)


def _examine(law: Law, index: tuple[int, ...], pilot: Any, work: Work, among: int) -> Examination:
    study, gap = Examination(SAMPLER), work.options.tolerance / 10
    step = _MILDER if pilot.dtype == np.float64 else _DOUBLE
    try:
        member = called(law.name, Member, law, index, pilot)
        q = called(law.name, member.distribution, gap)
        if q.blurred > min(2 * gap, 0.5):
            seen = (
                f"{words.percent(q.blurred)} of the draws lie where rounding to {pilot.dtype.name} "
                "blurs their place or their density, as at the rim of the support."
            )
            message = Message(seen, step)
            study.findings = {n: Finding(n, Verdict.INCONCLUSIVE, message) for n in SAMPLER}
            return study
        study.run(study.sampler(q, limits_of(None, q, None), work, work.options.false_fail / among))
    except _ImpossibleDrawError as draw:
        seen = f"the draw x = {words.point(draw.args[0])} lies outside the support, {law.support}."
        found = blame(Finding("sampler", Verdict.FAIL, seen, basis=Basis.EXACT), SAMPLER_MISMATCH)
        unjudged = skipped("normalisation", "it needs draws within the support.")
        study.findings = {"sampler": found, "normalisation": unjudged}
        return study
    # Round-off that bends a density shows in its steps, or moves its integral too.
    total, shape = study.findings["normalisation"], study.findings["sampler"]
    moved = total.verdict != Verdict.PASS
    # An interpolated density is in double precision, so no cause tells of its round-off.
    hidden = member.narrow(gap) and max(abs((total.value or 0) - 1), shape.value or 0) <= gap
    for name, found in study.findings.items():
        possible = hidden or ROUNDED_DENSITY.code in found.causes
        stepped = found.causes == (ROUNDED_DENSITY.code,)
        if found.verdict == Verdict.FAIL and (stepped or (moved and possible)):
            doubted = replace(found, verdict=Verdict.INCONCLUSIVE, causes=(), advice="")
            study.findings[name] = amend(doubted, "Round-off may explain that.", step)
        elif found.verdict == Verdict.FAIL and name == "sampler" and q.entries:
            if q.dim == 1 or "impossible_draws" in found.details:
                free = "That place is in the free coordinates of the support, as of biject_to."
                study.findings[name] = amend(found, free)
        elif q.blurred and name == "sampler":
            share = words.percent(q.blurred)
            limit = Limit(f"It allows for {share} of the draws, which rounding blurs, as unknown.")
            study.findings[name] = amend(found, limit)
    return study
