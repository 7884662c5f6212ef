"""A map of signed z-scores, on Matplotlib axes."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from vrcheck.report._page import ZMap

# The colours span at least the first, so that noise stays pale, and at most the second.
_LEAST, _MOST = 5.0, 12.0


def draw_map(axes: Axes, zmap: ZMap) -> None:
    z = np.clip(np.asarray(zmap.z, dtype=np.float64), -_MOST, _MOST)
    reach = float(np.nanmax(np.abs(z), initial=_LEAST))
    left, right, bottom, top = zmap.extent
    image = axes.imshow(
        z,
        cmap=colormaps["RdBu_r"].with_extremes(bad="#d9dde1"),
        vmin=-reach,
        vmax=reach,
        extent=zmap.extent,
        interpolation="nearest",
        aspect="equal" if 1 / 4 <= abs((right - left) / (top - bottom)) <= 4 else "auto",
    )
    axes.figure.colorbar(image, label="z", extend="both" if reach == _MOST else "neither")
    axes.grid(visible=False)
    if zmap.outline is not None:
        left, right, bottom, top = zmap.outline
        size = right - left, top - bottom
        axes.add_patch(Rectangle((left, bottom), *size, fill=False, lw=1.5, clip_on=False))
