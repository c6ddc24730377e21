"""Whether the series that the report puts in doubt go on to be forecast badly, on M3's held-out parts.

python -m benchmarks.report
"""

import warnings

import jarima
from benchmarks import m3
from benchmarks.printing import table
from jarima.fitting.record import record_of
from jarima.runs.jobs.report_contents import gathered
from jarima.validation.limits import DIAGNOSTIC_ALPHA


def main() -> None:
    warnings.simplefilter("ignore", jarima.SeriesWarning)
    lines = []
    for frequency in ("quarterly", "monthly"):
        _, training, outcomes, season = m3.load(frequency)
        fit, horizon = jarima.fit(training, season=season), outcomes.shape[1]
        scores = m3.scores(training, outcomes, season, fit.forecast(horizon))
        listed = gathered(record_of(fit), horizon, None, 1).columns.harm > 0
        groups = {
            "in doubt": listed,
            "others": ~listed,
            "p_value below 0.01": fit.diagnose()["p_value"] < DIAGNOSTIC_ALPHA,
        }
        for name, own in groups.items():
            mase, _, _, _, held = scores[own].mean(0)
            lines.append([frequency, name, int(own.sum()), f"{mase:.2f}", f"{held:.1%}"])
    table(["M3", "series", "count", "MASE", "95% holds"], lines)


if __name__ == "__main__":
    main()
