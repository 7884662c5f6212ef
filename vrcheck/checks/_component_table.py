"""What a check found in each component of an array. It tabulates verdicts, and makes none."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from vrcheck.base._types import Array, Mask
from vrcheck.checks._charts import charts_of
from vrcheck.claims._components import Blocks, Components
from vrcheck.claims._gain import Gains
from vrcheck.engine import Claim
from vrcheck.evidence._regions import Regions, Scale
from vrcheck.report import Finding, Report, Verdict, amend
from vrcheck.report._components import (
    ALONE,
    FIGURES,
    IN_BLOCKS,
    NOT_JUDGED,
    VERDICTS,
    Codes,
    ComponentTable,
)
from vrcheck.report._finding import Shown, Step
from vrcheck.report._phrasing import MOST_NAMED, figure, first_few, listed
from vrcheck.subjects.functions._labels import leaves_in

# Beside a neighbour that is a thousand times larger, a component could be anything. So a block
# speaks for its sparse components only if they add up to so many of its standard errors, and only
# for those that are at least this share of their average.
# _WEIGHT: test_a_block_does_not_speak_for_pixels_that_its_others_dwarf
# _SHARE: test_a_block_does_not_speak_for_pixels_that_its_others_dwarf
_WEIGHT, _SHARE = 3.0, 0.1
SKIPPED, PASS, WARN, OPEN, FAIL = range(len(VERDICTS))


def tabulated(report: Report, claims: Sequence[Claim]) -> Report:
    """The report with its table and plots of components, and with the findings' words on them."""
    judged = {c.name: c.columns for c in claims if isinstance(c.columns, Components)}
    judged = {name: each for name, each in judged.items() if each.size > 1 and each.outcome}
    if not judged:
        return report
    findings = {finding.name: finding for finding in report.findings}
    means = [name for name, columns in judged.items() if isinstance(columns, Blocks)]
    asked = means or [name for name in judged if findings[name].verdict != Verdict.SKIPPED]
    lead = min(asked or judged, key=lambda name: findings[name].verdict != Verdict.FAIL)
    with np.errstate(all="ignore"):
        how, verdicts = _standing(judged[lead], findings[lead])
        failed = {lead: verdicts == FAIL}
        for name in judged.keys() - {lead}:
            own = _weighed(judged[name])
            failed[name] = own == FAIL
            verdicts = np.where(own >= OPEN, np.maximum(verdicts, own), verdicts)
        runs, figures = judged[lead].sources[0].runs, _figures(judged[lead])
        gains = {name: each.gains() for name, each in judged.items() if isinstance(each, Gains)}
        figures["gain"] = next(iter(gains.values()), figures["gain"])
        table = table_of(runs.shape, runs.labels, figures, how, verdicts, runs.where)
        if isinstance(blocks := judged[lead], Blocks) and blocks.outcome:
            far = blocks.far(blocks.outcome.left_out).columns
            table = replace(bounded(table, blocks.intervals()), far=far)
        for name, mask in failed.items():
            findings[name] = _naming(findings[name], table, mask)
        for claim in claims:
            if isinstance(claim.columns, Gains) and claim.name in gains:
                findings[claim.name] = _with_gains(findings[claim.name], table, claim.columns)
        whose = "the truth" if lead == "unbiased" else "the reference"
        charts = (*charts_of(table, whose), *report._charts)
    return replace(report, findings=tuple(findings.values()), _components=table, _charts=charts)


def table_of(
    shape: tuple[int, ...],
    labels: Sequence[tuple[str, Sequence[str] | None]] | None,
    figures: dict[str, Array],
    how: Codes,
    verdicts: Codes,
    where: Mask | None,
) -> ComponentTable:
    """Outside ``where`` nothing was kept, and nothing is known."""
    if where is not None:
        figures = {name: np.where(where, values, np.nan) for name, values in figures.items()}
        how[~where], verdicts[~where] = NOT_JUDGED, SKIPPED
    return ComponentTable(shape, labels, figures, how, verdicts)


def bounded(table: ComponentTable, ends: tuple[Array, Array]) -> ComponentTable:
    """With those ``ends`` of the mean less what was expected. Runs of 0 bound nothing above."""
    mean, stderr, expected = (table.figures[key] for key in ("mean", "stderr", "expected"))
    low, high = np.sort([1 + end / np.where(expected == 0, np.nan, expected) for end in ends], 0)
    # A mean that is too noisy to judge is so beside 0, where its interval should end.
    low = np.where((table.judged != ALONE) & (mean * expected >= 0), np.maximum(low, 0), low)
    blind = (mean == 0) & (stderr == 0) & (table.judged != ALONE) & ~np.isnan(high)
    return replace(table, bounds={"low": low, "high": np.where(blind, np.inf, high)})


def _figures(columns: Components) -> dict[str, Array]:
    singles, tally = slice(columns.size), columns.tallies[0].values
    found = dict.fromkeys(FIGURES, np.full(columns.size, np.nan))
    found |= {"mean": tally.mean[singles], "stderr": columns.spreads(0) / math.sqrt(tally.count)}
    if isinstance(columns, Blocks):
        found |= {"expected": columns.levels(), "z": columns.shown_z()[singles]}
    return found


def _weighed(columns: Components) -> Codes:
    """The verdict of each component that was weighed."""
    assert columns.outcome is not None
    found = np.full(columns.size, SKIPPED, np.int8)
    for column, verdict in columns.outcome.verdicts.items():
        if column < columns.size:
            found[column] = VERDICTS.index(verdict)
    return found


def _standing(columns: Components, finding: Finding) -> tuple[Codes, Codes]:
    """How each component was judged, and its verdict.

    Of a large array only the most suspect are weighed. The rest pass if those do, or if one
    that is more suspect does.
    """
    assert columns.outcome is not None
    rest = PASS if columns.outcome.passed else OPEN
    weighed, left = _weighed(columns), np.zeros(columns.size, bool)
    left[list(columns.outcome.left_out)] = True
    left |= columns.unjudged()[: columns.size] & (weighed == SKIPPED)
    how = np.where(left, NOT_JUDGED, ALONE).astype(np.int8)
    verdicts = np.where(left, OPEN, np.where(weighed > SKIPPED, weighed, rest)).astype(np.int8)
    if not isinstance(columns, Blocks):
        return how, verdicts
    if finding.rejected and not columns.own_units:
        z, unweighed = np.abs(columns.z_scores()[: columns.size]), ~left & (weighed == SKIPPED)
        highest = np.fmax.reduce(z[(weighed == PASS) | (weighed == WARN)], initial=0.0)
        verdicts[unweighed & (z < highest)] = PASS
    if left.any():
        _from_blocks(columns, left, how, verdicts)
    if "region" in finding.details and finding.verdict == Verdict.FAIL:
        box = tuple(slice(*ends) for ends in finding.details["region"])
        inside = verdicts.reshape(columns.regions.shape)[box]
        if not (inside == FAIL).any():  # a fault that is too thin to show in any one
            inside[...], how.reshape(columns.regions.shape)[box] = FAIL, IN_BLOCKS
    return how, verdicts


def _from_blocks(blocks: Blocks, left: Mask, how: Codes, verdicts: Codes) -> None:
    """Each component that was ``left`` out fails with the smallest block that counts.

    It never passes with it, since a sum can be right where its parts are not.
    """
    assert blocks.outcome is not None
    regions, errors = blocks.regions, blocks.differences()[1]
    sizes = np.maximum(
        np.abs(blocks.levels()), np.abs(blocks.tallies[0].values.mean[: blocks.size])
    )
    total, number = regions.sums(np.array([np.where(left, sizes, 0.0), left]))
    least = np.where(
        (total > _WEIGHT * errors) & ~blocks.unjudged(), _SHARE * total / number, np.inf
    )
    own = np.full(regions.count, OPEN, np.int8)
    own[[c for c, verdict in blocks.outcome.verdicts.items() if verdict == Verdict.FAIL]] = FAIL
    for scale in regions.scales[1:]:
        now = (how == NOT_JUDGED) & (sizes >= _inside(regions, scale, least))
        how[now], verdicts[now] = IN_BLOCKS, _inside(regions, scale, own)[now]


def _inside(regions: Regions, scale: Scale, values: Array | Codes) -> Array:
    """For each component, the value of its block at that scale."""
    blocks = (np.arange(size) // w for size, w in zip(regions.shape, scale.widths, strict=True))
    return np.asarray(values[scale.span].reshape(scale.grid)[np.ix_(*blocks)].ravel())


def _naming(finding: Finding, table: ComponentTable, failed: Mask) -> Finding:
    columns = np.flatnonzero(failed & (table.judged == ALONE)).tolist()
    if finding.verdict != Verdict.FAIL or len(columns) < (2 if finding.component else 1):
        return finding
    return amend(finding, f"It fails in components {first_few(columns, table.name)}.")


def _with_gains(finding: Finding, table: ComponentTable, columns: Gains) -> Finding:
    known = np.flatnonzero(~np.isnan(table.figures["gain"]))
    if len(known) < 2 or finding.verdict == Verdict.SKIPPED:
        return finding
    gains = table.figures["gain"][known]
    worst, best = (int(known[at]) for at in (gains.argmin(), gains.argmax()))
    low, median, high = float(gains.min()), float(np.median(gains)), float(gains.max())
    over = Shown(
        f"Over {len(known):,} components, the gain is {figure(low, 2)} at worst, in "
        f"{table.name(worst)}; {figure(median, 2)} at the median; and {figure(high, 2)} at best, "
        f"in {table.name(best)}."
    )
    details: dict[str, Any] = {"worst_gain": low, "median_gain": median, "best_gain": high}
    details["total_gain"] = columns.in_total(slice(None))
    leaves = leaves_in(columns.sources[0].runs.labels)
    ends = pairwise(accumulate((leaf.size for leaf in leaves), initial=0))
    by_leaf = {
        leaf.path: columns.in_total(slice(*at)) for leaf, at in zip(leaves, ends, strict=False)
    }
    details |= {"leaf_gains": by_leaf} if by_leaf else {}
    words: list[str] = [over]
    if finding.verdict == Verdict.FAIL and finding.accepted and high >= finding.accepted[0]:
        words.append(f"The gain in the total variance is {figure(details['total_gain'], 2)}.")
        if 1 < len(by_leaf) <= MOST_NAMED:
            each = listed([f"{figure(gain, 2)} in {key}" for key, gain in by_leaf.items()])
            words.append(f"By key it is {each}.")
        step = "Give where= to claim the gain only for the components that the method is meant for."
        words.append(Step(step))
    return amend(finding, *words, **details)
