"""A sweep: one estimator at many settings of its biasing, which must not change its answer."""
