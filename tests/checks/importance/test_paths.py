import numpy as np

from vrcheck.densities._field import Frame, Logs
from vrcheck.densities._nodes import Nodes
from vrcheck.densities._paths import worst
from vrcheck.densities._search import corner_endings
from vrcheck.densities._trend import Fate


def test_the_edge_of_an_event_ends_a_curve_into_a_corner():
    """Exponentials tilted toward a small sum: the weights rise steeply, and stop at the edge."""

    def field(x):
        total, ones = x.sum(axis=1), np.ones(len(x))
        return Logs(np.where(total < 6, 0, -np.inf), ones, -total, -total / 0.05, 0 * ones)

    rng, box = np.random.default_rng(0), np.array([[0, np.inf]] * 2)
    x = rng.uniform(0.3, 0.5, (500, 2))
    frame, nodes = Frame(box, box, (x,)), Nodes(x, np.zeros(len(x)), field(x), random=True)
    with np.errstate(all="ignore"):
        found = worst(corner_endings(field, frame, nodes, 2, rng))
    assert found is None or found.fate != Fate.DIVERGES
