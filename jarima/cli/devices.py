"""`jarima devices`."""

from __future__ import annotations

import time
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from typing import TYPE_CHECKING

from jarima.errors import InputError
from jarima.validation.limits import DEVICES

if TYPE_CHECKING:
    from jarima.engine.devices import Placement

USAGE = "jarima devices"
REQUIRED: dict[str, str] = {}
HELP = """\
Show the devices that JAX sees, and check a small fit on each.

The check is the airline model, whose coefficients Box and Jenkins published."""

PUBLISHED, ALLOWED = (-0.40, -0.56), 0.01


def add_arguments(parser: ArgumentParser) -> None:
    parser.set_defaults(cache=False)  # a kept program would hide a compiler that no longer works


def run(options: Namespace) -> None:
    from jarima.engine import devices, notices  # here, so that --help loads no large library

    failed = 0
    for platform in DEVICES[1:]:
        if not (found := devices.present(platform)):
            print(f"{platform}: none. {devices.absence(platform)}")
        for position, device in enumerate(found):
            placement = replace(devices.choose(platform), first=position, count=1)
            memory = f", {placement.memory / 2**30:.0f} GiB" if placement.memory else ""
            with notices.recorded() as fallbacks:
                passed, outcome = _checked(placement)
            failed += not passed
            print(f"{platform} {position}: {device.device_kind}{memory}, {placement.precision}: {outcome}")
            if passed and platform != "tpu":  # A TPU has only one path.
                print(f"  {_path(list(fallbacks.values()))}")
    print(f"--device auto uses {(chosen := devices.choose()).count} {chosen.platform}")
    if failed:
        raise InputError(f"The check failed on {failed} of the devices. Choose others with --device.")


def _path(fallbacks: list[str]) -> str:
    import jax

    from jarima.engine import one_kernel

    reason = "JARIMA_NO_FUSION is set" if one_kernel.is_switched_off() else " ".join(fallbacks)
    path = f"the slow path, an operation at a time: {reason}" if reason else "the fast path"
    return f"With JAX {jax.__version__}, its search and its filter took {path}"


def _checked(placement: Placement) -> tuple[bool, str]:
    import numpy as np

    from jarima import datasets
    from jarima.catalogue.specs import as_model
    from jarima.data.tables.reading import read_panel
    from jarima.engine.bfgs import Bfgs
    from jarima.fitting.panel_fit import fit_panel

    started, panel = time.perf_counter(), read_panel(datasets.load("airline"))[0]
    try:
        with placement.active():
            (group,) = fit_panel(as_model("log arima(0,1,1)(0,1,1)[12]"), panel, Bfgs()).groups
    except RuntimeError as error:
        return False, f"FAILED: {str(error).splitlines()[0]}"
    found = group.terms.estimates[:2, 0]
    if not np.allclose(found, PUBLISHED, rtol=0, atol=ALLOWED):
        return False, f"FAILED: the coefficients are {found.round(3)}, not {PUBLISHED}"
    return True, f"ok in {time.perf_counter() - started:.1f} s"
