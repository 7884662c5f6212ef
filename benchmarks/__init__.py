"""Measurements of vrcheck: see docs/measurements.md. Run them as python -m benchmarks.NAME."""
