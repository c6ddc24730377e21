"""What a fit and its forecast would send to an accelerator, lowered for one without having one."""

import re
import warnings

import jax
import numpy as np
import pytest

import jarima
from jarima.engine import executable_cache, one_kernel, programs
from tests.specs import BASELINES, SPECS, WITH_INPUT, sample_for

pytestmark = pytest.mark.slow

PLATFORMS = ("cuda", "tpu")
SYSTEMS = ["var(1)", "varma(0,1)", "vecm(1,rank=1)"]


def faults(function, arguments):
    code = jax.export.export(jax.jit(function), platforms=PLATFORMS)(*arguments).mlir_module()
    return set(re.findall(r"custom_call @\w*callback|stablehlo.(?:infeed|outfeed|send)|(?<=[x<])f64", code))


@pytest.mark.parametrize("spec", [*SPECS, WITH_INPUT, *SYSTEMS, *BASELINES])
def test_float32_programs_lower_for_accelerators(spec, monkeypatch):
    found, precisions, compile_ = {}, set(), programs._compile

    def lower_too(function, arguments, fuse, placement):
        # Paths and regressions are finished in float64 even in a float32 run.
        found[repr(function)] = faults(function, arguments) - ({"f64"} if placement.is_exact else set())
        precisions.add(placement.precision)
        return compile_(function, arguments, fuse, placement)

    def name_but_keep_nothing(key):
        executable_cache._name(key)  # It raises for a program that every process would compile again.

    monkeypatch.setattr(programs, "_compile", lower_too)
    monkeypatch.setattr(one_kernel, "warn_once", lambda kind, message: pytest.fail(message))
    monkeypatch.setattr(executable_cache, "path_for", name_but_keep_nothing)
    for name in ("_programs", "_locks"):
        monkeypatch.setattr(programs, name, {})
    y, exog, future = sample_for(spec, 2)
    with warnings.catch_warnings(action="ignore", category=jarima.SeriesWarning):
        fit = jarima.fit(y, spec, exog=exog, precision="float32")
    searched = len(found)
    assert np.isfinite(fit.forecast(4, future=future)["forecast"]).all()
    assert 0 < searched < len(found) and "float32" in precisions
    assert {name: words for name, words in found.items() if words} == {}


def test_the_check_sees_both_faults(float64):
    x = np.ones(3, np.float32)
    assert faults(lambda x: x * np.ones(3), (x,)) == {"f64"}
    with pytest.raises((NotImplementedError, ValueError), match="callback"):
        faults(lambda x: jax.pure_callback(np.sin, jax.ShapeDtypeStruct(x.shape, x.dtype), x), (x,))
