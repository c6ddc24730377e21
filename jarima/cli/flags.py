"""The flags that commands share."""

from __future__ import annotations

from argparse import Action, ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from collections.abc import Callable
from typing import Any

from jarima.validation.limits import DEVICES, MAX_HORIZON, PRECISIONS

# Flags that write a table: the method of `Fit` that gives it, and what it holds.
TABLES = {
    "summary": ("summary", "each series' model and status"),
    "coefficients": ("coefficients", "the estimates, with standard errors"),
    "residuals": ("residuals", "the fitted values and residuals"),
    "interpolated": ("interpolate", "the data with their gaps filled"),
    "effects": ("effects", "the effects of interventions, holidays and regressors"),
    "counterfactual": ("counterfactual", "the data without the interventions"),
    "found_outliers": ("outliers", "what --outliers took out"),
}
# The flags, other than --record, that name a file.
FILES = (
    "input",
    "forecasts",
    "sums",
    "explain",
    "model_file",
    "future",
    "interventions",
    "config",
    "output",
    "save",
    "report",
    "scores",
    *TABLES,
)


def count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= MAX_HORIZON:
        raise ArgumentTypeError(f"expected a whole number from 1 to {MAX_HORIZON:,}, not {text!r}")
    return int(text)


def count_or_zero(text: str) -> int:
    return 0 if text == "0" else count(text)


def between(low: float, high: float, example: str) -> Callable[[str], float]:
    def number(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = low
        if not low < value < high:
            raise ArgumentTypeError(f"expected numbers such as {example}, not {text!r}")
        return int(value) if value.is_integer() else value

    return number


def count_or_column(text: str) -> int | str:
    return count(text) if text.lstrip("+-").replace(".", "").isdecimal() else text


class _Several(Action):
    """A flag that gives a list if it is repeated. It replaces the settings' value, and does not add to it."""

    def __call__(
        self, _: ArgumentParser, options: Namespace, value: Any, spelling: str | None = None
    ) -> None:
        given = [*vars(options).setdefault(f"{self.dest}_flags", []), value]
        vars(options).update({self.dest: given if len(given) > 1 else value, f"{self.dest}_flags": given})


def shares(text: str) -> dict[str, float]:
    found = {}
    for pair in text.split(","):
        name, _, share = pair.partition("=")
        try:
            found[name.strip()] = value = float(share)
        except ValueError:
            value = -1
        if not 0 <= value < 1:
            raise ArgumentTypeError(
                f"expected shares from 0 to below 1, as in stale=0.1,surprising=0.5, not {text!r}"
            )
    return found


def sign(text: str) -> tuple[str, int]:
    name, _, value = text.rpartition("=")
    if not name or value.strip() not in ("1", "+1", "-1"):
        raise ArgumentTypeError(f"expected a regressor and 1 or -1, such as price=-1, not {text!r}")
    return name, int(value)


def add_source(parser: ArgumentParser, name: str = "INPUT") -> None:
    parser.add_argument(
        "input",
        nargs="?",
        metavar=name,
        help="a CSV, JSON, Parquet or Excel file, a folder of Parquet, - for stdin, or dataset:NAME",
    )
    parser.add_argument(
        "--output",
        "-o",
        metavar="FILE",
        help=".csv, .tsv, .csv.gz, .parquet or .xlsx (default: CSV to stdout)",
    )


def add_input(parser: ArgumentParser) -> None:
    add_source(parser)
    parser.add_argument("--horizon", type=count, metavar="N", help="steps to forecast")
    parser.add_argument(
        "--level",
        nargs="*",
        type=between(0, 100, "80 95, above 0 and below 100"),
        default=[80, 95],
        metavar="L",
        help="intervals, in percent (default: 80 95)",
    )


def add_model_and_data(parser: ArgumentParser, several: bool = False) -> None:
    parser.add_argument(
        "--model",
        action=_Several if several else "store",
        default="auto",
        metavar="SPEC",
        help="auto (default), best, naive, or an order such as 'arima(0,1,1)(0,1,1)[12]'"
        + "; repeat it to compare several" * several,
    )
    parser.add_argument(
        "--method", metavar="NAME", help="for given orders: ml (default), css, uls, reml, burg, ..."
    )
    parser.add_argument(
        "--past-exog", nargs="+", metavar="COL", help="regressors that are known only up to now"
    )
    parser.add_argument(
        "--signs", nargs="+", type=sign, metavar="COL=SIGN", help="the direction of an effect: price=-1"
    )
    parser.add_argument(
        "--static", nargs="+", metavar="COL", help="columns that describe a series, for a pool"
    )
    add_interventions(parser)
    add_outcomes(parser)
    parser.add_argument(
        "--blank-exog",
        choices=["gap", "zero"],
        default="gap",
        help="what a blank regressor is (default: gap)",
    )
    parser.add_argument("--holidays", metavar="CODE", help="such as US or DE-BY, or a column of such codes")
    parser.add_argument(
        "--bounds", nargs=2, type=float, metavar=("LO", "HI"), help="limits on the forecasts; inf for none"
    )
    parser.add_argument(
        "--outliers", action=BooleanOptionalAction, default=False, help="take outliers out before fitting"
    )
    add_data(parser)


def add_outcomes(parser: ArgumentParser) -> None:
    """The flags that change which values there are to forecast."""
    parser.add_argument("--available", metavar="COL", help="a step where it is 0 or false is a gap")
    parser.add_argument(
        "--totals",
        nargs="*",
        metavar="COLS",
        help="also forecast the grand total and these sums: state state,store",
    )


def add_interventions(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--interventions",
        metavar="FILE",
        help="a table of name, ds, kind, and perhaps response and unique_id",
    )


def add_data(parser: ArgumentParser, regressors: bool = True) -> None:
    parser.set_defaults(exog=[])
    add = parser.add_argument_group("the data (found from the file unless given)").add_argument
    add("--id", metavar="COL", help="the column that names the series, or several: store,item")
    add("--time", metavar="COL", help="the column of dates, timestamps or integers, or its parts: year,month")
    add("--target", nargs="+", metavar="COL", help="the column to forecast, or a system's several")
    if regressors:
        add("--exog", nargs="+", default=[], metavar="COL", help="regressors (default: none)")
    add("--freq", metavar="F", help="the step, such as M, W, B, D, h or 15min; with --repeats, a coarser one")
    seasons = between(0, float("inf"), "12, or 24 168")
    add("--season", nargs="+", type=seasons, metavar="N", help="steps in a cycle, or in several; 1 for none")
    repeats = ["refuse", "sum", "mean", "gap"]
    add("--repeats", choices=repeats, default="refuse", help="rows with one id and stamp")
    add(
        "--absent", choices=["gap", "zero"], default="gap", help="what a step without a row is (default: gap)"
    )
    add("--missing", nargs="+", metavar="VALUE", help="values that stand for a gap, such as -999")


def add_revisions(add: Callable[..., object]) -> None:
    add(
        "--revisions",
        choices=["refuse", "accept"],
        default="refuse",
        help="restated values and late rows (default: refuse)",
    )


def add_future(add: Callable[..., object]) -> None:
    add("--future", metavar="FILE", help="the regressors' values over the horizon")


def add_report_windows(add: Callable[..., object]) -> None:
    add(
        "--windows",
        type=count_or_zero,
        default=1,
        metavar="N",
        help="of the report's backtest (default: 1; 0 for none)",
    )


def add_distribution(add: Callable[..., object]) -> None:
    probabilities = between(0, 1, "0.1 0.9, above 0 and below 1")
    add("--quantiles", nargs="+", type=probabilities, metavar="Q", help="also write these quantiles")
    add("--point", choices=["median", "mean"], default="median", help="the point forecast (default: median)")
    add("--lead-time", type=count_or_column, metavar="N|COL", help="forecast the sum over so many steps")
    add("--sums", metavar="FILE", help="write those sums here, and the single steps to --output")


def add_results(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the results").add_argument
    add_future(add)
    add_distribution(add)
    add(
        "--explain",
        metavar="FILE",
        help="write the level, seasons and effects that each forecast adds up from",
    )
    add(
        "--cutoff-column",
        action=BooleanOptionalAction,
        default=False,
        help="add the last step seen, for `score`",
    )
    for name, (_, contents) in TABLES.items():
        add(f"--{name.replace('_', '-')}", metavar="FILE", help=f"write {contents}")
    add("--report", metavar="FILE.html", help="write a page of what needs attention, with charts")
    add_report_windows(add)
    add_saving(add)


def add_saving(add: Callable[..., object]) -> None:
    add(
        "--save",
        metavar="PATH",
        help="write the models for `jarima update`: a file, or for a folder a folder",
    )
    add("--history", action=BooleanOptionalAction, default=True, help="save the observations too")
    add("--keep", type=count_or_zero, metavar="N", help="earlier versions of a folder, for `jarima rollback`")
    add(
        "--fail-on",
        type=shares,
        metavar="KIND=SHARE,...",
        help="write nothing and exit with 3 past a share of stale, surprising or new series, or a status",
    )


def add_running(parser: ArgumentParser, partitions: bool = True) -> None:
    """For the commands that are runs."""
    parser.add_argument("--record", metavar="FILE.json", help="write what the run did, even if it fails")
    add = parser.add_argument_group("clusters and folders").add_argument
    add("--ray", metavar="ADDRESS", help="run on the Ray cluster there; local starts one")
    add("--workers", type=count, metavar="N", help="Ray workers to ask for (default: as many as have room)")
    if not partitions:
        return
    add("--partitions", type=count, metavar="N", help="parts to read a folder in (default: by its size)")


def add_files_and_run(parser: ArgumentParser, computes: bool = True) -> None:
    add = parser.add_argument_group("files that can be read in two ways").add_argument
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="for dates such as 01/02/2024")
    add("--decimal", choices=["point", "comma"], help="for numbers such as 1,234")
    add("--encoding", metavar="NAME", help="a code page, such as cp1251")
    add("--sheet", metavar="NAME", help="of a workbook (default: the one with most rows)")
    add("--skip-rows", type=count_or_zero, metavar="N", help="rows above the header (default: found)")
    add("--header-rows", type=count_or_zero, metavar="N", help="rows from there to the data; 0 for none")
    add("--wide", action=BooleanOptionalAction, help="whether each series has its own column")
    add = parser.add_argument_group("the run").add_argument
    add("--config", metavar="FILE.toml", help="settings named like these flags, which override them")
    if not computes:
        return
    add(
        "--device", choices=DEVICES, default="auto", help="where to compute (default: an accelerator, if any)"
    )
    add("--precision", choices=PRECISIONS, help="default: float64, but float32 on a TPU")
    add("--cache", action=BooleanOptionalAction, default=True, help="keep compiled code for later runs")
