"""The table of an array's components: as a DataFrame, as JSON data and on a page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vrcheck.base._strict_json import decode
from vrcheck.base._types import Array
from vrcheck.report._finding import WORST_FIRST, Verdict
from vrcheck.report._page import Table
from vrcheck.report._phrasing import digits_for, figure, index_name

FIGURES = ("mean", "stderr", "expected", "z", "gain")
BOUNDS = ("low", "high")
JUDGED = ("alone", "in blocks", "no")
ALONE, IN_BLOCKS, NOT_JUDGED = range(len(JUDGED))
#: From the best to the worst. A component that ``where`` leaves out is skipped.
VERDICTS = WORST_FIRST[::-1]
#: Components, beyond which JSON does not list them.
MOST_IN_JSON = 4096
_ALL_ON_PAGE, _WORST_ON_PAGE = 64, 20  # rows
_RATIO = "ratio"

Codes = NDArray[np.int8]


@dataclass(frozen=True)
class ComponentTable:
    """Flat arrays. ``judged`` and ``verdicts`` are indices into ``JUDGED`` and ``VERDICTS``.

    ``bounds`` has the ends of each interval, as ratios to what was expected. The components that
    are ``far`` from that were not judged alone.
    """

    shape: tuple[int, ...]
    labels: Sequence[tuple[str, Sequence[str] | None]] | None
    figures: Mapping[str, Array]
    judged: Codes
    verdicts: Codes
    bounds: Mapping[str, Array] = field(default_factory=dict)
    far: Sequence[int] = ()

    def __len__(self) -> int:
        return len(self.judged)

    def having(self, verdict: Verdict) -> NDArray[np.bool_]:
        return np.asarray(self.verdicts == VERDICTS.index(verdict))

    def name(self, column: int) -> str:
        index = [int(each) for each in np.unravel_index(column, self.shape)]
        return index_name(index, self.labels)

    def to_frame(self) -> Any:
        import pandas as pd

        columns: dict[str, Any] = {}
        axes = self.labels or [("", None)] * len(self.shape)
        places = np.indices(self.shape, dtype=np.int32).reshape(len(axes), -1)
        for axis, ((name, texts), place) in enumerate(zip(axes, places, strict=True)):
            title = name or ("component" if len(axes) == 1 else f"axis_{axis}")
            while title in (*columns, *FIGURES, *BOUNDS, "judged", "verdict"):
                title = f"axis_{title}"
            columns[title] = place if texts is None else np.array(texts, dtype=object)[place]
        columns |= self.figures
        columns["judged"] = np.array(JUDGED, dtype=object)[self.judged]
        columns["verdict"] = np.array([*map(str, VERDICTS)], dtype=object)[self.verdicts]
        columns |= self.bounds or dict.fromkeys(BOUNDS, np.full(len(self), np.nan))
        return pd.DataFrame(columns, copy=False)

    def to_dict(self) -> dict[str, Any]:
        judged, verdicts = [JUDGED[i] for i in self.judged], [VERDICTS[i] for i in self.verdicts]
        form = {"shape": self.shape, "labels": self.labels}
        more = {**self.bounds, **({"far": self.far} if self.far else {})}
        return {**form, **self.figures, "judged": judged, "verdict": verdicts, **more}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "ComponentTable":
        return cls(
            tuple(data["shape"]),
            data["labels"],
            {name: np.array(decode(data[name]), dtype=np.float64) for name in FIGURES},
            np.array([JUDGED.index(word) for word in data["judged"]], dtype=np.int8),
            np.array([VERDICTS.index(word) for word in data["verdict"]], dtype=np.int8),
            {key: np.array(decode(data[key]), dtype=np.float64) for key in BOUNDS if key in data},
            [int(column) for column in data.get("far", ())],
        )

    def on_page(self) -> Table:
        """All the chosen components of a small array, and the worst of a large one."""
        chosen = np.flatnonzero(~self.having(Verdict.SKIPPED))
        notes, ranks = [self._census(chosen)], np.zeros(len(self))
        ranks[list(self.far)] = 3 - np.arange(len(self.far)) / len(self)
        if len(chosen) > _ALL_ON_PAGE:
            z = np.nan_to_num(np.abs(self.figures["z"]), posinf=0.0)
            ranks = np.where(ranks > 0, ranks, (self.judged == ALONE) + z / (1 + z))
            ranks += 4 * self.having(Verdict.FAIL)
            notes.append(f"These are the {_WORST_ON_PAGE} worst. to_frame() and --csv have all.")
        rows = chosen[np.argsort(-ranks[chosen], kind="stable")]
        rows = rows[:_WORST_ON_PAGE] if len(chosen) > _ALL_ON_PAGE else rows
        shown = [name for name in FIGURES if not np.isnan(self.figures[name][rows]).all()]
        if self.having(Verdict.WARN).any():
            notes.append(
                "A warning marks a pass that is loose or narrow. Give rtol to ask for more."
            )
        if self.far:
            notes.append("Those that are far from what is expected, and not judged, come first.")
        if "expected" in shown:
            shown.insert(shown.index("expected") + 1, _RATIO)
            notes.append("The ratio is the mean over what is expected, with its 99.9% interval.")
        if "z" in shown:
            notes.append(
                "z is the mean less what is expected, in standard errors of that difference."
            )
        cells = [
            [
                self.name(row),
                *(self._cell(name, row) for name in shown),
                JUDGED[self.judged[row]],
                VERDICTS[self.verdicts[row]],
            ]
            for row in rows.tolist()
        ]
        verdicts = [VERDICTS[code] for code in self.verdicts[rows]]
        columns = ["component", *shown, "judged", "verdict"]
        return Table("Components", columns, cells, verdicts, notes, in_terminal=False)

    def _cell(self, name: str, row: int) -> str:
        if name == _RATIO:
            return self._ratio(row)
        value, error = (float(self.figures[key][row]) for key in (name, "stderr"))
        if not np.isfinite(value):
            return "–"
        if name == "z":
            return f"{value:+.1f}"
        return figure(value, digits_for(value, error) if name in ("mean", "expected") else 2)

    def _ratio(self, row: int) -> str:
        mean, expected = (float(self.figures[key][row]) for key in ("mean", "expected"))
        if not expected or not np.isfinite(mean / expected):
            return "–"
        low, high = (float(self.bounds[key][row]) if self.bounds else np.nan for key in BOUNDS)
        if np.isnan(low + high):
            return figure(mean / expected)
        digits = digits_for(1, high - low) if 0 < high - low < 1 else 2
        return "{} ({} to {})".format(*(figure(x, digits) for x in (mean / expected, low, high)))

    def _census(self, chosen: NDArray[np.intp]) -> str:
        alone, in_blocks, left = np.bincount(self.judged[chosen], minlength=len(JUDGED)).tolist()
        words = [f"Judged alone: {alone:,} of {len(chosen):,}."]
        if in_blocks:
            words.append(f"Judged only in sums with their neighbours: {in_blocks:,}.")
        if left:
            words.append(f"Not judged, for too few events or runs too skewed: {left:,}.")
        if len(chosen) < len(self):
            words.append(f"Left out by where: {len(self) - len(chosen):,} more.")
        return " ".join(words)
