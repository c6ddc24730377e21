"""An experiment: does `auto` gain from priors learnt from the batch itself (empirical Bayes)?

Two priors are trained with optax on the training parts alone, by marginal likelihood: odds for each kind of
candidate, and a normal prior for each of its free coefficients. They are scored on M3's even-numbered
series, whole and cut to their last few points, where borrowing from neighbours should help most.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from benchmarks import m3
from benchmarks.accuracy import HEADINGS
from benchmarks.printing import table
from jarima.data.panel import Panel
from jarima.data.tables import read_panel
from jarima.engine.bfgs import Bfgs
from jarima.models import Auto, prediction
from jarima.models.batch import fit_panel
from jarima.models.blocks import member_blocks, series_of
from jarima.models.estimation import estimate
from jarima.models.fitted import Fitted
from jarima.models.members import Members, merged
from jarima.verbs.requests import forecast_columns

SHORT = {"yearly": 14, "quarterly": 16, "monthly": 36, "other": 20}


def trained(loss: Callable[[Any], jax.Array], start: Any) -> Any:
    optimiser = optax.adam(0.03)

    def step(carry: tuple, _: None) -> tuple[tuple, None]:
        move, state = optimiser.update(jax.grad(loss)(carry[0]), carry[1])
        return (optax.apply_updates(carry[0], move), state), None

    return jax.tree.map(np.asarray, jax.lax.scan(step, (start, optimiser.init(start)), length=500)[0][0])


def kinds(group: Members) -> np.ndarray:
    return np.unique(np.vstack([group.settings, np.isnan(group.power)]), axis=1, return_inverse=True)[1]


def with_learnt_odds(group: Members) -> Members:
    kind, owner = kinds(group), np.unique(group.series, return_inverse=True)[1]

    def loss(logits: jax.Array) -> jax.Array:
        evidence = jax.ops.segment_sum(
            group.weight * jax.nn.softmax(logits)[kind], owner, int(owner.max()) + 1
        )
        return -jnp.log(evidence).sum() + (logits**2).sum() / 2

    odds = group.weight * np.exp(trained(loss, jnp.zeros(kind.max() + 1)))[kind]
    return group.replace(weight=odds / np.bincount(owner, odds)[owner])


def shrunk(group: Members) -> Members:
    """Posterior means, taking each estimate's sampling variance as 1 / n."""
    kind, noise = kinds(group), 1 / group.count

    def loss(prior: jax.Array) -> jax.Array:
        variance = jnp.exp(prior[1][:, kind]) + noise
        return (jnp.log(variance) + (group.free - prior[0][:, kind]) ** 2 / variance).sum() + (
            prior**2
        ).sum() / 4

    mean, spread = trained(loss, jnp.zeros((2, len(group.free), kind.max() + 1)))[:, :, kind]
    return group.replace(
        free=(group.free + (mean - group.free) * noise / (np.exp(spread) + noise)) * (group.free != 0)
    )


def with_learnt_coefficients(fitted: Fitted, panel: Panel) -> Fitted:
    groups = []
    for old, steps in member_blocks(fitted, [shrunk(group) for group in fitted.groups], 0):
        series, lanes = series_of(old, panel, fitted.first, fitted.estimated, steps), np.arange(len(old))
        new = estimate(
            old.family, series, lanes, old.settings, Bfgs(budget=1), lambda _, at=old.free: at[None]
        )
        groups.append(old.replace(state=new.members.state))
    return replace(fitted, groups=merged(groups))


def main() -> None:
    rows, columns = [], forecast_columns([80, 95])
    for frequency, short in SHORT.items():
        ids, training, outcomes, season = m3.load(frequency)
        even = np.array([int(name[1:]) % 2 == 0 for name in ids])
        training, outcomes = training[even], outcomes[even]
        for label, seen in (("whole", training), (f"last {short}", training[:, -short:])):
            panel, _ = read_panel(seen, season=season)
            plain = fit_panel(Auto(), panel, Bfgs())
            variants = {
                "none": plain,
                "candidates": replace(plain, groups=[with_learnt_odds(group) for group in plain.groups]),
                "coefficients": with_learnt_coefficients(plain, panel),
            }
            for name, fitted in variants.items():
                values = prediction.forecasts(fitted, np.zeros((*outcomes.shape, 0)), list(columns.values()))
                scores = m3.scores(training, outcomes, season, dict(zip(columns, values, strict=True)))
                rows.append([f"{frequency}, {label}", name, *scores.mean(0)])
    table(["Series", "Prior over", *HEADINGS], rows)


if __name__ == "__main__":
    with jax.enable_x64(True), np.errstate(all="ignore"):
        main()
