"""An experiment: does `auto` gain from priors learnt from the batch itself (empirical Bayes)?

Two priors are trained with optax on the training parts alone, by marginal likelihood: odds for each kind of
candidate, and a normal prior for its coefficients, which is `auto(pool=true)`. They are scored on M3's
even-numbered series, whole and cut to their last few points, where borrowing should help most.
"""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import optax

from benchmarks import m3
from benchmarks.accuracy import HEADINGS
from benchmarks.printing import table
from jarima.data.tables.reading import read_panel
from jarima.engine.bfgs import Bfgs
from jarima.fitting.panel_fit import fit_panel
from jarima.models import Auto
from jarima.predict import forecasts
from jarima.protocol.members import Members
from jarima.verbs.requests import forecast_columns

SHORT = {"yearly": 14, "quarterly": 16, "monthly": 36, "other": 20}


def with_learnt_odds(group: Members) -> Members:
    kind = np.unique(np.vstack([group.settings, group.transform.is_identity]), axis=1, return_inverse=True)[1]
    owner, optimiser = np.unique(group.series, return_inverse=True)[1], optax.adam(0.03)

    def loss(logits: jax.Array) -> jax.Array:
        evidence = jax.ops.segment_sum(
            group.weight * jax.nn.softmax(logits)[kind], owner, int(owner.max()) + 1
        )
        return -jnp.log(evidence).sum() + (logits**2).sum() / 2

    def step(_: jax.Array, carry: tuple) -> tuple:
        move, state = optimiser.update(jax.grad(loss)(carry[0]), carry[1])
        return carry[0] + move, state

    start = jnp.zeros(kind.max() + 1)
    odds = group.weight * np.exp(jax.lax.fori_loop(0, 500, step, (start, optimiser.init(start)))[0])[kind]
    return group.replace(weight=odds / np.bincount(owner, odds)[owner])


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
                "coefficients": fit_panel(Auto(pool=True), panel, Bfgs()),
            }
            for name, fitted in variants.items():
                values = forecasts.quantiles(fitted, np.zeros((*outcomes.shape, 0)), list(columns.values()))
                scores = m3.scores(training, outcomes, season, dict(zip(columns, values, strict=True)))
                rows.append([f"{frequency}, {label}", name, *scores.mean(0)])
    table(["Series", "Prior over", *HEADINGS], rows)


if __name__ == "__main__":
    with jax.enable_x64(True), np.errstate(all="ignore"):
        main()
