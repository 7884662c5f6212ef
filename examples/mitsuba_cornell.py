"""Do two renders of Mitsuba's Cornell box agree? Needs the examples extra.

No image is known to be right, and 30 renders a side at 4 samples a pixel are all noise to the eye.
Run as a script, it also writes cornell.html, whose map shows where a bounce is missing.
"""

import mitsuba as mi
import numpy as np

import vrcheck

mi.set_variant("scalar_rgb")


def renderer(integrator, max_depth):
    box = mi.cornell_box()
    box["sensor"]["film"] |= {"width": 64, "height": 64}
    box["integrator"] = {"type": integrator, "max_depth": max_depth}
    scene = mi.load_dict(box)

    def render(seed, n):
        return np.array(mi.render(scene, spp=n, seed=seed))

    render.__name__ = f"{integrator} to depth {max_depth}"
    return render


def reports():
    pairs = {
        "integrators": (renderer("path", 6), renderer("volpath", 6)),
        "bounces": (renderer("path", 5), renderer("path", 6)),
    }
    return {name: vrcheck.check_agreement(*pair, n=4, runs=30) for name, pair in pairs.items()}


if __name__ == "__main__":
    found = reports()
    print(*found.values(), sep="\n\n")
    found["bounces"].to_html("cornell.html")
