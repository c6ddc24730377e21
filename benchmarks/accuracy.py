"""Accuracy and coverage of `auto` and `best`, on all of M3 and on simulated ARIMA series."""

import argparse

import numpy as np

import jarima
from benchmarks import m3, simulated
from benchmarks.printing import table

# forecast 8.20's auto.arima and statsforecast 2.1.1's AutoARIMA at their defaults, in the order of m3.SCORES.
# They take an hour on all the monthly series, so those figures are for every 7th.
PEERS = {
    "yearly": ((2.959, 17.10, 40.81, 0.645, 0.792), (2.882, 16.72, 40.10, 0.645, 0.793)),
    "quarterly": ((1.189, 10.01, 12.53, 0.661, 0.823), (1.191, 10.09, 12.56, 0.663, 0.813)),
    "monthly": ((0.830, 14.99, 6.20, 0.768, 0.922), (0.810, 14.98, 6.04, 0.780, 0.926)),
    "other": ((1.841, 4.51, 15.29, 0.846, 0.938), (1.852, 4.49, 14.82, 0.847, 0.940)),
}
HEADINGS = ["MASE", "sMAPE", "MSIS", "80% holds", "95% holds"]


def scored(training: np.ndarray, outcomes: np.ndarray, season: int, model: str) -> np.ndarray:
    return m3.scores(
        training, outcomes, season, jarima.forecast(training, outcomes.shape[1], model, season=season)
    )


def on_m3() -> None:
    against, halves, compared, whole = [], [], [], []
    for frequency, peers in PEERS.items():
        ids, *data = m3.load(frequency)
        auto, best = scored(*data, "auto"), scored(*data, "best")
        sample = slice(None, None, 7 if frequency == "monthly" else 1)
        means = np.array([auto[sample].mean(0), best[sample].mean(0), *peers])
        names, size = ["`auto`", "`best`", "R", "statsforecast"], len(auto[sample])
        against += [[f"{frequency}, {size}", name, *row] for name, row in zip(names, means, strict=True)]
        compared.append((size, means))
        whole.append((len(ids), means))
        odd = np.array([int(name[1:]) % 2 == 1 for name in ids])
        for name, chosen in (("odd (tuned on)", odd), ("even", ~odd), ("all", odd | ~odd)):
            halves.append([frequency, name, *auto[chosen].mean(0)])
    for label, parts in (("all of the above", compared), ("weighted as in M3", whole)):
        sizes, means = zip(*parts, strict=True)
        against += [[label, name, *row] for name, row in zip(names, np.average(means, 0, sizes), strict=True)]
    table(["Series", "Model", *HEADINGS], against)
    table(["Series", "Numbers", *HEADINGS], halves)


def on_simulated(count: int) -> None:
    rows = []
    for kind in simulated.KINDS:
        data = simulated.draw(kind, count, seed=1)
        auto, best = scored(*data, "auto").mean(0), scored(*data, "best").mean(0)
        rows.append([kind, auto[0] / best[0], *auto[3:], *best[3:]])
    table(["Process", "MASE, `auto` / `best`", "`auto` 80%", "`auto` 95%", "`best` 80%", "`best` 95%"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--simulated", type=int, default=2000, help="series of each kind")
    count = parser.parse_args().simulated
    on_m3()
    on_simulated(count)
