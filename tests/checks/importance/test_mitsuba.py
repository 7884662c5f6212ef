"""The example on Mitsuba's microfacet sampler."""

import importlib

import pytest

pytestmark = pytest.mark.libraries


def test_ggx_passes_as_it_is_and_another_roughness_fails():
    sound, wrong = importlib.import_module("mitsuba_ggx").reports().values()
    assert sound, str(sound)
    assert sound["normalisation"].details["lost"] == pytest.approx(0.086, abs=0.004)
    assert set(wrong.causes) == {"sampler-mismatch", "lost-draws"}
