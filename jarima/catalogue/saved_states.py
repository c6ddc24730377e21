"""The names under which the arrays of the built-in families' states are saved.

As in `saved_names`, the text in quotes is the saved format, and never changes. For a record within a record
it is a prefix, and for a tuple or a dict it has {} in the place of the position.
"""

from jarima.families.arfima.family import ArfimaState
from jarima.families.arima.state import ArimaCoefficients, ArimaFrame, ArimaState, RegressionState
from jarima.families.baselines.family import BaselineState
from jarima.families.baselines.flat import AverageState, CrostonState, FlatState
from jarima.families.baselines.naive import NaiveState
from jarima.families.counts.family import CountState
from jarima.families.direct.state import DirectState, Indicators, RootUnits, RunningTotals
from jarima.families.drivers.state import CalendarState, ClosureRules, DriverFrame, DriverState, InputScaling
from jarima.families.garch.family import GarchState
from jarima.families.global_model.family import GlobalState, SignedEffects
from jarima.families.nonlinear.family import NonlinearState, Past, RecursionState
from jarima.families.plain.family import PlainState
from jarima.families.transfer.state import InputFrame, TransferState
from jarima.families.vector.state import SystemFrame, VectorState


def saved_names(kind: type) -> dict[str, str]:
    """Of each field of this record, with those that it inherits."""
    return {field: name for base in kind.__mro__ for field, name in _OWN_NAMES.get(base, {}).items()}


def _saved(kind: type, /, **names: str) -> tuple[type, dict[str, str]]:
    return kind, names


# fmt: off
_OWN_NAMES = dict((
    _saved(ArfimaState, terms="terms", mean="mean", excess="excess"),
    _saved(
        ArimaFrame, centre="centre", scale="scale", beta="beta", d="d", D="D", input_low="input_low",
        input_high="input_high", waves="waves", first_month="first_month", day_effects="day_effects",
    ),
    _saved(RegressionState, time="time", sigma="sigma"),
    _saved(ArimaCoefficients, arma="arma"),
    _saved(
        ArimaState, mean="mean", covariance="covariance", column="column", change="change", excess="excess",
        unknowns="unknowns", last="last",
    ),
    _saved(BaselineState, sigma2="sigma2"),
    _saved(FlatState, gain="gain"),
    _saved(AverageState, window="window", count="count"),
    _saved(CrostonState, size="size", interval="interval", waited="waited"),
    _saved(NaiveState, last="last", missed="missed"),
    _saved(
        CountState, limit="limit", column_centre="column_centre", usual="usual", evidence="evidence",
        shares="shares", excess="excess",
    ),
    _saved(
        DirectState, units="", date_effects="date_effects", totals="", lead_coefficients="lead_coefficients",
        since="since", errors="errors", error_totals="error_totals", phase_factors="phase_factors",
        widening="widening",
    ),
    _saved(RootUnits, unit="unit", bend="bend", centre="centre", scale="scale"),
    _saved(Indicators, weights="weights", lags="lags", seasons="seasons", totals="totals", recent="recent"),
    _saved(
        RunningTotals, usual="usual", level_totals="level_totals", phase_totals="phase_totals{}",
        indicators="indicator_",
    ),
    _saved(
        ClosureRules, closed_switch="closed_switch", closing_value="closing_value",
        closed_phase="closed_phase", closed_date="closed_date", closed_for_good="closed_for_good",
    ),
    _saved(CalendarState, time="time", week="week", rules=""),
    _saved(
        DriverFrame, seen_phases="seen_phases", period="period", inputs="input_", input_totals="input_totals",
    ),
    _saved(
        DriverState, coefficients="coefficients", effects="effects", leads="leads", persistence="persistence",
        loglik="loglik",
    ),
    _saved(InputScaling, centre="centre", scale="scale", low="low", high="high", bends="bends"),
    _saved(GarchState, arima="", volatility="volatility", pending="pending", loglik="loglik"),
    _saved(
        GlobalState, like_level="like_level", groups="groups", signed="signed_", times="times",
        values="values", seen="seen", inputs="inputs", has_inputs="has_inputs", unit="unit", bend="bend",
        loglik="loglik",
    ),
    _saved(SignedEffects, effects="effects", usual="usual", is_relative="is_relative"),
    _saved(Past, values="values", shocks="shocks"),
    _saved(RecursionState, past="", last_observed="seen_", run="run", behind="behind"),
    _saved(NonlinearState, free="free", centre="centre", scale="scale"),
    _saved(PlainState, level="level", slope="slope", spread="spread", odd="odd"),
    _saved(InputFrame, recent="recent", rest="rest", delays="delays", wanted="wanted"),
    _saved(TransferState, noise="", deltas="deltas", outputs="outputs{}", forecasters="input{}."),
    _saved(SystemFrame, own="own", centre="centre", scale="scale"),
    _saved(
        VectorState, ar="ar", ma="ma", sigma="sigma", loads="loads", inner="inner", usual="usual",
        mean="mean", covariance="covariance", start="start", time="time", loglik="loglik", terms="terms",
        has="has", shares="shares", spread="spread",
    ),
))
# fmt: on
