"""Forward selection of outliers in one ARIMA series, by exact generalised least squares.

Every date and kind is a regressor. One backward pass through the filter gives the products of all of them
with a column, and another their own squares (de Jong and Penzer 1998). So each choice costs O(n r), and
allows exactly for the start, the gaps, the regressors and the outliers before it.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarima.core.loops import scan
from jarima.core.polynomials import advance, delay, one

# Where two fit equally well, as all do at the last date, the earlier one is chosen.
KINDS = ("AO", "LS", "TC", "IO")
LEAST_INFORMATION = 1e-4  # A candidate with less is explained by the start or the regressors.


class _SquaresState(NamedTuple):
    """The information that the later steps hold, as `Filter.squares` goes back through them."""

    state: Array  # (r, r) about the filter's state
    mixed: Array  # (r, 3) about the state and each of an AO, an LS and a TC
    own: Array  # (3,) about each of those outliers


class Filter(NamedTuple):
    """The linear map from a series to its standardised one-step errors. The state is `chandrasekhar`'s."""

    operator: Array  # (r,)
    ma: Array  # (r,)
    gains: Array  # (time, r)
    weights: Array  # (time,) 1 over an error's standard deviation; zero where it is not scored
    decays: Array  # (3,) by which an AO, an LS and a TC shrink each step
    steps: Array  # the length of the longest lane

    def errors(self, values: Array, shocks: Array) -> Array:
        """The standardised errors, (time,), of a series plus the response to some extra shocks."""

        def step(state: Array, inputs: tuple[Array, ...]) -> tuple[Array, Array]:
            value, shock, gain, weight = inputs
            state = state - self.ma * shock
            error = value - state[0]
            return advance(state + gain * error - self.operator * value), error * weight

        return scan(step, jnp.zeros_like(self.ma), (values, shocks, self.gains, self.weights), self.steps)[1]

    def products(self, errors: Array) -> Array:
        """The product of these errors with every candidate's errors, as (time, kinds)."""
        first = one(len(self.ma), self.ma)

        def step(
            carry: tuple[Array, Array], inputs: tuple[Array, Array]
        ) -> tuple[tuple[Array, Array], Array]:
            (later, sums), (weighted, gain) = (delay(carry[0], 1), carry[1]), inputs
            through = weighted + (gain * later).sum(0)
            state, sums = (
                later - first * through,
                through - (self.operator * later).sum(0) + self.decays * sums,
            )
            return (state, sums), jnp.concatenate([sums, -(self.ma * state).sum(0)[None]])

        start = jnp.zeros_like(self.ma), jnp.zeros_like(self.decays)
        return scan(step, start, (errors * self.weights, self.gains), self.steps, reverse=True)[1]

    def squares(self) -> Array:
        """The sum of squares of every candidate's errors, as (time, kinds)."""
        first, decays = one(len(self.ma), self.ma), self.decays

        def step(carry: _SquaresState, inputs: tuple[Array, Array]) -> tuple[_SquaresState, Array]:
            weight, gain = inputs
            later = delay(delay(carry.state, 1).swapaxes(0, 1), 1)
            mixed, inflow = decays * delay(carry.mixed, 1), gain - self.operator
            by_gain, by_inflow = (later * gain[:, None]).sum(0), (later * inflow[:, None]).sum(0)
            both = by_inflow[:, None] + mixed
            own = weight + ((both + mixed) * inflow[:, None]).sum(0) + decays**2 * carry.own
            mixed = both - first[:, None] * (weight + (both * gain[:, None]).sum(0))
            half = first * (weight + (gain * by_gain).sum(0)) / 2 - by_gain
            state = later + first[:, None] * half + half[:, None] * first
            shock = ((state * self.ma[:, None]).sum(0) * self.ma).sum(0)
            return _SquaresState(state, mixed, own), jnp.concatenate([own, shock[None]])

        zero = jnp.zeros_like(self.ma)[:, None]
        start = _SquaresState(zero * self.ma, zero * decays, jnp.zeros_like(decays))
        return scan(step, start, (self.weights**2, self.gains), self.steps, reverse=True)[1]


class Selection(NamedTuple):
    """Least squares of the series on its outliers, as Q R, with the regressors taken out."""

    choices: Array  # (most,) date * kinds + kind; -1 for none
    triangle: Array  # (most, most) R transposed
    projections: Array  # (most,) Q'y
    squares: Array  # the residual sum of squares
    degrees: Array  # the residual degrees of freedom


class _GramSchmidt(NamedTuple):
    """The regression on the columns chosen so far, which are projected out of everything else."""

    basis: Array  # (regressors + most, time) orthonormal
    residuals: Array  # (time,)
    products: Array  # (time, kinds) of each candidate with the residuals
    squares: Array  # (time, kinds) of what is left of each candidate
    degrees: Array  # the residual degrees of freedom


class _SelectionState(NamedTuple):
    added: Array | int  # how many outliers a lane can have by now
    fit: _GramSchmidt
    next_choice: Array  # date * kinds + kind; -1 for a lane that has finished
    choices: Array  # (most,) as in `Selection`, as are the next two
    triangle: Array  # (most, most)
    projections: Array  # (most,)


def select(
    whitener: Filter, values: Array, regressors: Array, allowed: Array, entry: Array, limit: Array, most: int
) -> Selection:
    """Add the best candidate while its |t| exceeds `entry`, up to a lane's `limit`.

    `regressors` are (time, regressors), zero if not used, and `allowed` is (time, kinds).
    """
    lanes, n_regressors, no_shocks = values.shape[1:], regressors.shape[1], jnp.zeros_like(values)
    time = jnp.arange(len(values)).reshape(-1, *[1] * len(lanes))
    codes = len(KINDS) * time[:, None] + np.arange(len(KINDS)).reshape(-1, *[1] * len(lanes))
    errors = whitener.errors(values, no_shocks)
    rounding = 1e-12 * (errors**2).sum(0)

    def add_column(fit: _GramSchmidt, slot: Array | int, column: Array) -> tuple[_GramSchmidt, Array, Array]:
        """The larger regression, the column's row of the triangle, and the series' projection on it."""
        basis, errors, products, squares, degrees = fit
        along = (basis * column).sum(1)
        rest = column - (basis * along[:, None]).sum(0)
        norm = jnp.sqrt((rest**2).sum(0))
        is_new = norm > 1e-7 * jnp.sqrt((column**2).sum(0))
        unit = jnp.where(is_new, rest / norm, 0)
        shared, projection = whitener.products(unit), (unit * errors).sum(0)
        fit = _GramSchmidt(
            basis.at[slot].set(unit),
            errors - projection * unit,
            products - projection * shared,
            squares - shared**2,
            degrees - is_new,
        )
        return fit, along.at[slot].set(norm)[n_regressors:], projection

    def best_candidate(fit: _GramSchmidt, added: Array | int, choices: Array) -> Array:
        _, errors, products, squares, degrees = fit
        is_unused_date = (choices[:, None] // len(KINDS) != time).all(0)[
            :, None
        ]  # A date takes at most one outlier.
        gains = jnp.where(allowed & is_unused_date & (squares > LEAST_INFORMATION), products**2 / squares, 0)
        gain, total = gains.max((0, 1)), (errors**2).sum(0)
        choice = jnp.where(
            gains >= gain * (1 - 1e-7), codes % len(KINDS) * codes.size + codes, 5 * codes.size
        )
        enters = (gain * (degrees - 1) > entry**2 * (total - gain)) & (total > rounding) & (gain > 0)
        return jnp.where(enters & (added < limit), choice.min((0, 1)) % codes.size, -1)

    def step(carry: _SelectionState) -> _SelectionState:
        added, choice = carry.added, carry.next_choice
        kind, steps_since = choice % len(KINDS), time - choice // len(KINDS)
        effect = jnp.select(
            [kind == 0, kind == 1, kind == 2], [steps_since == 0, 1, whitener.decays[2] ** steps_since], 0
        )
        shock = (choice >= 0) & (kind == 3) & (steps_since == 0)
        column = whitener.errors(jnp.where((choice >= 0) & (steps_since >= 0), effect, 0), shock + no_shocks)
        fit, row, projection = add_column(carry.fit, n_regressors + added, column)
        choices = carry.choices.at[added].set(choice)
        triangle, projections = carry.triangle.at[added].set(row), carry.projections.at[added].set(projection)
        return _SelectionState(
            added + 1,
            fit,
            jnp.where(choice >= 0, best_candidate(fit, added + 1, choices), -1),
            choices,
            triangle,
            projections,
        )

    def add_regressor(j: Array, fit: _GramSchmidt) -> _GramSchmidt:
        return add_column(fit, j, whitener.errors(regressors[:, j], no_shocks))[0]

    basis = jnp.zeros((n_regressors + most, *values.shape), values.dtype)
    fit = _GramSchmidt(
        basis, errors, whitener.products(errors), whitener.squares(), (whitener.weights > 0).sum(0)
    )
    if n_regressors:
        fit = lax.fori_loop(0, n_regressors, add_regressor, fit)
    none, empty = jnp.full((most, *lanes), -1, time.dtype), jnp.zeros((most, most, *lanes), values.dtype)
    start = _SelectionState(0, fit, best_candidate(fit, 0, none), none, empty, empty[0])
    end = lax.while_loop(lambda carry: (carry.next_choice >= 0).any(), step, start)
    squares = (end.fit.residuals**2).sum(0) + rounding
    return Selection(end.choices, end.triangle, end.projections, squares, end.fit.degrees)
