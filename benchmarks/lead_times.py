"""How often the quantiles of demand over a lead time hold, on a task of the scoreboard.

python -m benchmarks.lead_times FOLDER [--task m5_tiny] [--lead-time 14] [--windows 6] [--earlier 0]
"""

import argparse
import warnings
from pathlib import Path

import jarima
from benchmarks import scoreboard
from benchmarks.printing import table

QUANTILES = (50, 80, 95, 99)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--task", default="m5_tiny")
    parser.add_argument("--model", default="auto")
    parser.add_argument("--lead-time", type=int, default=14)
    parser.add_argument("--windows", type=int, default=6, help="they lie four lead times apart")
    parser.add_argument("--earlier", type=int, default=0, help="steps to leave off the end of the data")
    options = parser.parse_args()
    warnings.simplefilter("ignore", jarima.SeriesWarning)
    task = next(task for task in scoreboard.tasks(options.folder) if task["name"] == options.task)
    rows, steps = scoreboard.load(options.folder, task), options.lead_time
    rows = rows[rows.groupby("unique_id").cumcount(ascending=False) >= options.earlier]
    scored = jarima.evaluate(
        rows,
        steps,
        options.model,
        options.windows,
        step=4 * steps,
        lead_time=steps,
        quantiles=[percent / 100 for percent in QUANTILES],
        exog=task["regressors"] or None,
    )
    sums, overall = scored.forecasts.dropna(), scored.overall.iloc[0]
    lines = []
    for percent in QUANTILES:
        quantile = sums[f"forecast-q-{percent}"]
        shares = (f"{holds.mean():.1%}" for holds in (sums["y"] <= quantile, sums["y"] < quantile))
        lines.append([f"{percent}%", len(sums), *shares, f"{overall[f'quantile-loss-{percent}']:.3f}"])
    table(["quantile", "outcomes", "at or below it", "below it", "loss"], lines)


if __name__ == "__main__":
    main()
