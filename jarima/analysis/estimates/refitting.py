"""Fitting an ARIMA member again, with other orders, other data or some coefficients fixed."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jarima.analysis.shared import fits
from jarima.analysis.shared.batch import Arrays, BatchResults, Reason, gathered
from jarima.engine.bfgs import Bfgs
from jarima.families.arima import rules
from jarima.families.arima.family import ArimaFamily, family_of
from jarima.families.arima.operators import resized
from jarima.families.arima.shape import Orders
from jarima.protocol.capabilities import Capability
from jarima.protocol.estimation import estimate
from jarima.protocol.members import Members
from jarima.protocol.records import Prepared
from jarima.protocol.series import Series
from jarima.protocol.status import PROVISIONAL


def map_arima_leaders(
    parts: fits.FitWithHistory, work: Callable[[Members, Series], Arrays], template: Arrays
) -> BatchResults:
    """Run `work` on the leaders that are ARIMA models and no fallbacks. `template` names its arrays."""
    fitted = parts.fitted
    groups = [g.take(g.status & PROVISIONAL == 0) for g in fitted.leaders_with(Capability.ARIMA)]
    results = fits.map_blocks(parts, work, [group for group in groups if len(group)])
    is_fallback = fitted.provisional
    reasons = np.select(
        [fitted.observed == 0, is_fallback], [Reason.EMPTY, Reason.STAND_IN], Reason.NOT_ARIMA
    )
    missing = {name: np.zeros((*shape.shape, len(fitted))) + np.nan for name, shape in template.items()}
    series = [np.arange(len(fitted)), *(members.series for members, _ in results)]
    return gathered(
        len(fitted), series, [(missing, reasons), *((arrays, 0 * m.series) for m, arrays in results)]
    )


def family_large_enough(
    family: ArimaFamily, settings: np.ndarray, series: Series, method: str, fixed: rules.Fixed
) -> ArimaFamily:
    """A constrained family that is just large enough for these lanes."""
    most = Orders(*settings.max(1).tolist())
    sizes = {name: getattr(most, name) for name in "pdqPDQ"}
    return replace(family, **sizes, gaps=series.gaps, uncertain=False, exclusive=False).with_constraints(
        method, fixed
    )


def arma_in(family: ArimaFamily, members: Members) -> np.ndarray:
    """The members' coefficients, laid out for another family."""
    return np.concatenate(list(map(resized, family_of(members).parts(members.state.arma), family.slots)))


def refit(
    family: ArimaFamily, series: Series, settings: np.ndarray, near: list[np.ndarray], afresh: bool = True
) -> Members:
    """Estimate again, from each of the coefficients in `near` and, if `afresh`, from the family's starts."""

    def starts(prepared: Prepared) -> np.ndarray:
        given = [
            rules.free_coordinates(family, prepared.loss_data.rules, np.nan_to_num(arma)) for arma in near
        ]
        return np.stack([*given, *(family.starts(prepared) if afresh else ())])

    return estimate(family, series, np.arange(len(series)), settings, Bfgs(), starts).members
