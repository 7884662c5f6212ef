"""Mitsuba's GGX conductor, as it is. It loses the draws that fall below the surface."""

import mitsuba as mi
import numpy as np

import vrcheck

mi.set_variant("scalar_rgb")
CONTEXT, HIT = mi.BSDFContext(), mi.SurfaceInteraction3f()
HIT.wi = mi.Vector3f(0.6, 0, 0.8)


def conductor(roughness):
    return mi.load_dict({"type": "roughconductor", "distribution": "ggx", "alpha": roughness})


def proposal(drawn_from, density_from):
    def sample(rng, m):
        points = rng.random((m, 2)).tolist()
        samples = (drawn_from.sample(CONTEXT, HIT, 0.0, point)[0].wo for point in points)
        return np.array([(wo.x, wo.y, wo.z) for wo in samples])

    def pdf(directions):
        return np.array([density_from.pdf(CONTEXT, HIT, wo) for wo in directions.tolist()])

    return vrcheck.Proposal(sample, pdf, support="sphere", lossy=True)


def reports():
    rough, rougher = conductor(0.3), conductor(0.33)
    return {
        "as it is": vrcheck.check_sampler(proposal(rough, rough)),
        "another roughness": vrcheck.check_sampler(proposal(rougher, rough)),
    }


if __name__ == "__main__":
    print(*reports().values(), sep="\n\n")
