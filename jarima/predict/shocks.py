"""Where the shocks of random paths come from: the model's own distribution, or its past residuals."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import chdtri, ndtri

from jarima.data.panel import Panel, ranges
from jarima.predict.steps import normals_needed, student_spread
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import Members


class Shocks(Protocol):
    def normals(self, members: Members, steps: int, draw: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """(draws, members) for a path of each member. Those with the same number in `draw` share shocks."""


class ModelShocks:
    """Normal shocks. A member that is a Student t first draws a variance for the whole path."""

    def normals(self, members: Members, steps: int, draw: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        normals = rng.standard_normal((normals_needed(members, steps), draw.max() + 1))[:, draw]
        (degrees, inflation), is_t = student_spread(members), members.spread.student_t
        degrees = np.where(is_t, degrees, 1)
        return normals * np.where(is_t, inflation * np.sqrt(degrees / rng.chisquare(degrees)), 1)


@dataclass(frozen=True)
class CommonShocks(ModelShocks):
    """The same for every series, so that what is summed from its paths does not depend on the batch.

    `draw` is the number of the path. Each shock is stratified over the paths.
    """

    paths: int
    seed: int

    @property
    def choices(self) -> np.ndarray:
        """(paths,) the uniform numbers by which they pick their members."""
        return _stratified(1, self.paths, self.seed)[0]

    def normals(self, members: Members, steps: int, draw: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        uniforms = _stratified(2 + normals_needed(members, steps), self.paths, self.seed)
        (degrees, inflation), is_t = student_spread(members), members.spread.student_t
        # Rounded degrees are few, and the inverse of the distribution function is dear.
        distinct, which = np.unique(np.round(np.where(is_t, degrees, 1)), return_inverse=True)
        ratios = np.stack([_variance_ratios(each, self.paths, self.seed) for each in distinct.tolist()])
        return ndtri(uniforms[2:])[:, draw] * np.where(is_t, inflation * np.sqrt(ratios[which, draw]), 1)


@lru_cache(maxsize=8)
def _stratified(rows: int, paths: int, seed: int) -> np.ndarray:
    """(rows, paths) uniform numbers, of which each row has one in every equal interval."""
    orders = [np.random.default_rng([seed, row]).permutation(paths) for row in range(rows)]
    return (np.array(orders) + 0.5) / paths


@lru_cache(maxsize=64)
def _variance_ratios(degrees: float, paths: int, seed: int) -> np.ndarray:
    return degrees / chdtri(degrees, _stratified(2, paths, seed)[1])


class ResampledShocks(NamedTuple):
    """Each series' standardised residuals, less their mean, end to end."""

    values: np.ndarray
    starts: np.ndarray  # (series,) a series without residuals points at a zero
    counts: np.ndarray

    @staticmethod
    def of(residuals: np.ndarray, fitted: Fitted, panel: Panel) -> "ResampledShocks":
        """`residuals` has a value for every row of the panel. A system keeps only its complete rows."""
        seen = ~np.isnan(residuals)
        if fitted.width > 1:
            systems = np.unique(np.concatenate([g.series for g in fitted.groups if g.joint]))
            by_variable = systems.reshape(-1, fitted.width).T
            rows = np.array([ranges(panel.offsets[series], panel.lengths[series]) for series in by_variable])
            seen[rows] = seen[rows].all(0)
        owner = np.repeat(np.arange(len(panel)), panel.lengths)[seen]
        counts = np.bincount(owner, minlength=len(panel))
        centred = residuals[seen] - np.bincount(owner, residuals[seen])[owner] / counts[owner]
        return ResampledShocks(
            np.append(centred, 0), np.where(counts, np.cumsum(counts) - counts, -1), counts
        )

    def normals(self, members: Members, steps: int, draw: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        draws = members.family.draws(steps)
        if members.joint:
            shocks = self._whole_rows(members, rng.random((steps, draw.max() + 1))[:, draw])
        else:
            shocks = self._picked(members.series, rng.random((draws, len(members))))
        spare = normals_needed(members, steps) - len(shocks)
        return np.pad(members.family.as_normals(members.state, shocks), ((0, spare), (0, 0)))

    def _picked(self, series: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
        return self.values[self.starts[series] + (uniforms * self.counts[series]).astype(int)]

    def _whole_rows(self, members: Members, uniforms: np.ndarray) -> np.ndarray:
        """The residuals of all of a system's variables at one step, made uncorrelated."""
        sigma = np.moveaxis(members.state.sigma, -1, 0)
        k = sigma.shape[-1]
        rows = self._picked((members.series // k * k)[:, None] + np.arange(k), uniforms[..., None])
        whitener = np.linalg.inv(np.linalg.cholesky(sigma)) * np.sqrt(np.einsum("lii->li", sigma))[:, None]
        return np.einsum("lij,tlj->til", whitener, rows).reshape(-1, len(members))
