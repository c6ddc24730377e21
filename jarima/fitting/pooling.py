"""Empirical Bayes for a pool of ARIMA models: members of one kind share a prior over their coefficients."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarima.data.panel import Panel
from jarima.engine import lanes, workers
from jarima.engine.bfgs import Bfgs
from jarima.fitting.blocks import fitted_series, member_blocks
from jarima.protocol.estimation import estimate
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import Members, merged
from jarima.protocol.status import PROVISIONAL

TRAINING_MEMBERS = 50_000  # more would only slow the training
TRAINING_STEPS = 500


def pooled(fitted: Fitted, panel: Panel) -> Fitted:
    """Each member filtered again at its coefficients' posterior means. Weights stay as they are."""

    def refiltered(job: tuple[Members, int]) -> Members:
        target, steps = job
        series, index = (
            fitted_series(target, fitted, panel, steps),
            np.arange(len(target)),
        )
        with np.errstate(all="ignore"):
            new = estimate(
                target.family, series, index, target.settings, Bfgs(budget=1), lambda _: target.free[None]
            ).members
        statistics = target.statistics._replace(loglik=new.statistics.loglik, sigma2=new.statistics.sigma2)
        moved = target.replace(
            free=new.free,
            state=new.state,
            terms=target.terms._replace(estimates=new.terms.estimates),
            statistics=statistics,
        )
        both = lanes.concatenate([moved, target])
        return both.take(index + len(target) * np.isnan(new.statistics.loglik))

    chosen = [(group.status & PROVISIONAL == 0) & (group.free != 0).any(0) for group in fitted.groups]
    targets = [
        _shrunk(group.take(mask)) for group, mask in zip(fitted.groups, chosen, strict=True) if mask.any()
    ]
    others = [group.take(~mask) for group, mask in zip(fitted.groups, chosen, strict=True)]
    done = workers.in_parallel(refiltered, member_blocks(fitted, targets, panel.exog.shape[1]))
    return replace(fitted, groups=merged([*done, *others]))


def _shrunk(group: Members) -> Members:
    """Each estimate's sampling variance is taken as 1 / n, which is about right in free coordinates."""
    kind = np.unique(np.vstack([group.settings, group.transform.is_identity]), axis=1, return_inverse=True)[1]
    noise, sample = 1 / group.statistics.observations, slice(None, None, 1 + len(group) // TRAINING_MEMBERS)
    with jax.enable_x64(True):
        prior = _trained(
            jnp.zeros((2, len(group.free), kind.max() + 1)),
            group.free[:, sample],
            noise[sample],
            kind[sample],
        )
    mean, log_variance = np.asarray(prior)[:, :, kind]
    posterior = group.free + (mean - group.free) * noise / (np.exp(log_variance) + noise)
    return group.replace(free=posterior * (group.free != 0))


@jax.jit
def _trained(start: Array, free: Array, noise: Array, kind: Array) -> Array:
    """Means and log variances by marginal likelihood. Their own weak prior leaves a rare kind unshrunk."""
    import optax

    optimiser = optax.adam(0.03)

    def loss(prior: Array) -> Array:
        variance = jnp.exp(prior[1][:, kind]) + noise
        return (jnp.log(variance) + (free - prior[0][:, kind]) ** 2 / variance).sum() + (prior**2).sum() / 4

    def step(_: Array, carry: tuple) -> tuple:
        move, state = optimiser.update(jax.grad(loss)(carry[0]), carry[1])
        return optax.apply_updates(carry[0], move), state

    return lax.fori_loop(0, TRAINING_STEPS, step, (start, optimiser.init(start)))[0]
