"""What `auto(pool=true)` gains from the prior over coefficients that it learns from the batch.

It is scored on M3's even-numbered series, whole and cut to their last few points, where borrowing should help
most.
"""

import jax
import numpy as np

from benchmarks import m3
from benchmarks.accuracy import HEADINGS
from benchmarks.printing import table
from jarima.data.tables.reading import read_panel
from jarima.engine.bfgs import Bfgs
from jarima.fitting.panel_fit import fit_panel
from jarima.models import Auto
from jarima.predict import forecasts
from jarima.problems.requests import forecast_columns

SHORT = {"yearly": 14, "quarterly": 16, "monthly": 36, "other": 20}


def main() -> None:
    rows, columns = [], forecast_columns([80, 95])
    for frequency, short in SHORT.items():
        ids, training, outcomes, season = m3.load(frequency)
        even = np.array([int(name[1:]) % 2 == 0 for name in ids])
        training, outcomes = training[even], outcomes[even]
        for label, seen in (("whole", training), (f"last {short}", training[:, -short:])):
            panel, _ = read_panel(seen, season=season)
            for model in (Auto(), Auto(pool=True)):
                fitted = fit_panel(model, panel, Bfgs())
                values = forecasts.quantiles(fitted, np.zeros((*outcomes.shape, 0)), list(columns.values()))
                scores = m3.scores(training, outcomes, season, dict(zip(columns, values, strict=True)))
                rows.append([f"{frequency}, {label}", model.spec(), *scores.mean(0)])
    table(["Series", "Model", *HEADINGS], rows)


if __name__ == "__main__":
    with jax.enable_x64(True), np.errstate(all="ignore"):
        main()
