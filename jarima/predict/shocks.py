"""Where the shocks of random paths come from: the model's own distribution, or its past residuals."""

from typing import NamedTuple, Protocol

import numpy as np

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
        sigma = np.moveaxis(members.state["sigma"], -1, 0)
        k = sigma.shape[-1]
        rows = self._picked((members.series // k * k)[:, None] + np.arange(k), uniforms[..., None])
        whitener = np.linalg.inv(np.linalg.cholesky(sigma)) * np.sqrt(np.einsum("lii->li", sigma))[:, None]
        return np.einsum("lij,tlj->til", whitener, rows).reshape(-1, len(members))
