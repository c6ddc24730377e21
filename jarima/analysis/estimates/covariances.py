"""The covariance of a fit's estimates, from the observed information."""

from dataclasses import replace
from typing import Any

import numpy as np

from jarima.analysis.shared import fits
from jarima.data.tables.layout import Labels
from jarima.engine import curvature, devices, lanes
from jarima.engine.lanes import Kernel
from jarima.families.arima import recursions, rules
from jarima.families.arima.family import family_of
from jarima.fitting.record import FitRecord
from jarima.protocol.capabilities import Capability
from jarima.protocol.estimation import kernel, problems_of
from jarima.protocol.members import Members
from jarima.protocol.records import Prepared
from jarima.protocol.series import Series
from jarima.protocol.status import Status


def of_estimates(fit: FitRecord) -> Any:
    """The table of `Fit.covariance`."""
    parts = fits.opened(fit)
    names: list[str] = []
    rows = [np.zeros((5, 0))]
    with devices.current().exact().active():
        blocks = fits.map_blocks(parts, _covariance_matrices)
    for members, matrices in blocks:
        has = ~np.isnan(members.terms.estimates.T)
        lane, first, second = np.nonzero(has[:, :, None] & has[:, None])
        sd, covariance = np.sqrt(np.einsum("ljj->lj", matrices)), matrices[lane, first, second]
        correlation = covariance / sd[lane, first] / sd[lane, second]
        rows.append(
            np.array([members.series[lane], first + len(names), second + len(names), covariance, correlation])
        )
        names += members.family.terms(parts.layout.exog_names)
    joined = np.concatenate(rows, 1)
    series, first, second, covariance, correlation = joined[:, np.argsort(joined[0], kind="stable")]
    terms = {"term": Labels(first.astype(int), names), "other": Labels(second.astype(int), names)}
    return parts.layout.table(series, {**terms, "covariance": covariance, "correlation": correlation})


def _covariance_matrices(members: Members, series: Series) -> np.ndarray:
    """The covariances as (lanes, terms, terms), with NaN for a term without a standard error."""
    family, steps = members.family, len(series.values)
    prepared = family.prepare(series.transformed(), members.settings)

    def filtered(free: np.ndarray) -> Any:
        return lanes.run(kernel(family, "filter", steps), free, prepared.data)

    matrices = _conditional_covariances(
        members, prepared, filtered(members.free).conditional_variance.T, steps
    )
    if size := len(members.free):
        optimum = problems_of(prepared, members.free)
        # The variances of all sums of two coordinates determine their covariances.
        sums = curvature.propagated_variance(
            kernel(family, "loss", steps), optimum, lambda free: (free[:, None] + free).reshape(size**2, -1)
        ).T.reshape(-1, size, size)
        variances = np.einsum("ljj->lj", sums) / 4
        slopes = np.nan_to_num(curvature.derivative(lambda free: filtered(free).estimates, members.free))
        matrices = matrices + slopes @ ((sums - variances[:, :, None] - variances[:, None]) / 2) @ slopes.mT
    known = (np.einsum("ljj->lj", matrices) > 0) & (members.status & Status.EXACT == 0)[:, None]
    return np.where(known[:, :, None] & known[:, None], matrices, np.nan)


def _conditional_covariances(
    members: Members, prepared: Prepared, variances: np.ndarray, steps: int
) -> np.ndarray:
    """The covariances of the terms that are concentrated out, given the free coordinates.

    For families other than ARIMA, the protocol gives only the diagonal.
    """
    identity, concentrated = np.eye(variances.shape[1], dtype=bool), variances > 0
    matrices = np.where(
        identity, variances[:, None], np.where(concentrated[:, None] & concentrated[:, :, None], np.nan, 0)
    )
    if not members.has(Capability.ARIMA):
        return matrices
    family = family_of(members)
    slots = sum(family.slots)
    matrices[:, :slots, slots:] = matrices[:, slots:, :slots] = 0
    if concentrated[:, :slots].any():  # These estimates came from a closed form.
        estimated = family.estimated(members.settings)
        matrices[:, :slots, :slots] = rules.covariance(
            family, members.state.arma, estimated, prepared.observations
        )
    if (concentrated[:, slots:].sum(1) > 1).any():
        family = replace(family, uncertain=True)
        state = lanes.run(kernel(family, "filter", steps), members.free, prepared.data).state
        matrices[:, slots:, slots:] = lanes.run(Kernel(recursions.linear_covariance, (family,)), state).T
    return matrices
