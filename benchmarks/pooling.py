"""What `auto(pool=true)` gains over `auto`.

python -m benchmarks.pooling m3
python -m benchmarks.pooling new FOLDER     new products, in two tasks of `benchmarks.scoreboard`
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import jarima
from benchmarks import m3, scoreboard
from benchmarks.accuracy import HEADINGS
from benchmarks.printing import table
from benchmarks.scoreboard import DECILE_COLUMNS, DECILES, KEYS

MODELS = ("auto", "auto(pool=true)")
# The columns that describe a series, of which the first is the yardstick's group.
STATIC = {"m5_tiny": ["dept_id", "store_id", "item_id"], "rossmann_daily": ["StoreType", "Assortment"]}
RECENT_DAYS = 28


def on_m3() -> None:
    rows = []
    for frequency in ("yearly", "quarterly", "monthly", "other"):
        _, training, outcomes, season = m3.load(frequency)
        for model in MODELS:
            forecast = jarima.forecast(training, outcomes.shape[1], model, season=season)
            rows.append([frequency, model, *m3.scores(training, outcomes, season, forecast).mean(0)])
    table(["Series", "Model", *HEADINGS], rows)


def group_quantiles(past: pd.DataFrame, future: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """The yardstick: those of the last days' rows that agree in these columns."""
    recent = past[past["ds"] > past["ds"].max() - pd.Timedelta(days=RECENT_DAYS)]
    quantiles = recent.groupby(by)["y"].quantile(DECILES).unstack().set_axis(DECILE_COLUMNS, axis=1)
    return future.join(quantiles, by)[[*KEYS, *DECILE_COLUMNS]]


def on_new_products(folder: Path, earlier: int) -> None:
    """One tenth of the series lose all their history, and another all but a week."""
    lines = []
    for task in (task for task in scoreboard.tasks(folder) if task["name"] in STATIC):
        static, regressors = STATIC[task["name"]], task["regressors"]
        rows = pd.read_parquet(folder / f"{task['data']}.parquet", columns=[*KEYS, "y", *regressors, *static])
        past, future = list(scoreboard.windows(rows, task))[-1 - earlier]
        ids = np.random.default_rng(earlier).permutation(rows["unique_id"].unique())
        cut = {"none": ids[::10], "a week": ids[1::10]}
        is_old = past["ds"] <= past["ds"].max() - pd.Timedelta(days=7)
        kept = past[~(past["unique_id"].isin(cut["none"]) | past["unique_id"].isin(cut["a week"]) & is_old)]
        fit = jarima.fit(kept, MODELS[1], target="y", exog=regressors, static=static)
        forecast = fit.forecast(task["horizon"], [95], future.drop(columns="y"), quantiles=DECILES.tolist())
        groups = static[:1], [static[0], *{"Open"} & set(regressors)]
        forecasts = [forecast, *(group_quantiles(kept, future, by) for by in groups)]
        for history, own in cut.items():
            outcomes = future[future["unique_id"].isin(own)]
            ours, *theirs = (scoreboard.losses(past, outcomes, each, 1) for each in forecasts)
            ratios = [ours["pinball"].sum() / each["pinball"].sum() for each in theirs]
            holds = ours[["holds_80", "holds_95"]].mean()
            lines.append([f"`{task['name']}`", history, len(own), *ratios, *holds])
    yardsticks = ["Loss over the group's quantiles", "Over those of its open days"]
    table(["Task", "History", "Series", *yardsticks, "80% holds", "95% holds"], lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=["m3", "new"])
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--earlier", type=int, default=0, help="so many windows before the last")
    flags = parser.parse_args()
    warnings.simplefilter("ignore", jarima.SeriesWarning)
    if flags.what == "m3":
        on_m3()
    else:
        on_new_products(flags.folder, flags.earlier)


if __name__ == "__main__":
    main()
