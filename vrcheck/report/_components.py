"""The table of an array's components: as a DataFrame, as JSON data and on a page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vrcheck.base._strict_json import decode
from vrcheck.base._types import Array
from vrcheck.report._finding import Verdict
from vrcheck.report._page import Table
from vrcheck.report._phrasing import component_name, digits_for, figure

FIGURES = ("mean", "stderr", "expected", "z", "gain")
JUDGED = ("alone", "in blocks", "no")
ALONE, IN_BLOCKS, NOT_JUDGED = range(len(JUDGED))
#: From the best to the worst. A component that ``where`` leaves out is skipped.
VERDICTS = (Verdict.SKIPPED, Verdict.PASS, Verdict.WARN, Verdict.INCONCLUSIVE, Verdict.FAIL)
#: Components, beyond which JSON does not list them.
MOST_IN_JSON = 4096
_ALL_ON_PAGE, _WORST_ON_PAGE = 64, 20  # rows
_RATIO = "ratio ± 2 errors"

Codes = NDArray[np.int8]


@dataclass(frozen=True)
class ComponentTable:
    """Flat arrays. ``judged`` and ``verdicts`` are indices into ``JUDGED`` and ``VERDICTS``."""

    shape: tuple[int, ...]
    labels: Sequence[tuple[str, Sequence[str] | None]] | None
    figures: Mapping[str, Array]
    judged: Codes
    verdicts: Codes

    def __len__(self) -> int:
        return len(self.judged)

    def having(self, verdict: Verdict) -> NDArray[np.bool_]:
        return np.asarray(self.verdicts == VERDICTS.index(verdict))

    def name(self, column: int) -> str:
        index = [int(each) for each in np.unravel_index(column, self.shape)]
        return component_name(index, self.labels).removeprefix("component ")

    def to_frame(self) -> Any:
        import pandas as pd

        columns: dict[str, Any] = {}
        axes = self.labels or [("", None)] * len(self.shape)
        places = np.indices(self.shape, dtype=np.int32).reshape(len(axes), -1)
        for axis, ((name, texts), place) in enumerate(zip(axes, places, strict=True)):
            title = name or ("component" if len(axes) == 1 else f"axis_{axis}")
            while title in (*columns, *FIGURES, "judged", "verdict"):
                title = f"axis_{title}"
            columns[title] = place if texts is None else np.array(texts, dtype=object)[place]
        columns |= self.figures
        columns["judged"] = np.array(JUDGED, dtype=object)[self.judged]
        columns["verdict"] = np.array([*map(str, VERDICTS)], dtype=object)[self.verdicts]
        return pd.DataFrame(columns, copy=False)

    def to_dict(self) -> dict[str, Any]:
        judged, verdicts = [JUDGED[i] for i in self.judged], [VERDICTS[i] for i in self.verdicts]
        form = {"shape": self.shape, "labels": self.labels}
        return {**form, **self.figures, "judged": judged, "verdict": verdicts}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "ComponentTable":
        return cls(
            tuple(data["shape"]),
            data["labels"],
            {name: np.array(decode(data[name]), dtype=np.float64) for name in FIGURES},
            np.array([JUDGED.index(word) for word in data["judged"]], dtype=np.int8),
            np.array([VERDICTS.index(word) for word in data["verdict"]], dtype=np.int8),
        )

    def on_page(self) -> Table:
        """All the chosen components of a small array, and the worst of a large one."""
        chosen = np.flatnonzero(~self.having(Verdict.SKIPPED))
        rows, notes = chosen, [self._census(chosen)]
        if len(chosen) > _ALL_ON_PAGE:
            z = np.nan_to_num(np.abs(self.figures["z"][chosen]), posinf=0.0)
            rank = 2.0 * self.having(Verdict.FAIL)[chosen] + (self.judged[chosen] == ALONE)
            rows = chosen[np.argsort(-(rank + z / (1 + z)), kind="stable")[:_WORST_ON_PAGE]]
            notes.append(f"These are the {len(rows)} worst. to_frame() and --csv have all.")
        shown = [name for name in FIGURES if not np.isnan(self.figures[name][rows]).all()]
        if self.having(Verdict.WARN).any():
            notes.append(
                "A warning marks a pass that is loose or narrow. Give rtol to ask for more."
            )
        if "z" in shown:
            shown.insert(shown.index("z"), _RATIO)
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
            mean, expected, z = (float(self.figures[key][row]) for key in ("mean", "expected", "z"))
            if not (expected and z and np.isfinite(z)):
                return "–"
            half = 2 * abs((mean / expected - 1) / z)
            return f"{figure(mean / expected, digits_for(1, half))} ± {figure(half, 2)}"
        value, error = (float(self.figures[key][row]) for key in (name, "stderr"))
        if not np.isfinite(value):
            return "–"
        if name == "z":
            return f"{value:+.1f}"
        return figure(value, digits_for(value, error) if name in ("mean", "expected") else 2)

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
