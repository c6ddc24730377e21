"""What the members of `direct`, `counts` and `global` have in common."""

from typing import Any

from jax import Array

from jarima.protocol.state import StateRecord


class ClosureRules(StateRecord):
    """A rule is the number of values other than zero that it takes to lift it, so zero is no rule."""

    closed_switch: Any  # (regressors,)
    closing_value: Any  # (regressors,) the value of each switch that closes a step
    closed_phase: Any  # (longest cycle,)
    closed_date: Any  # (dates of a year,)
    closed_for_good: Any  # (1,)


class CalendarState(StateRecord):
    """Where a series stands in its calendar, and which of its steps are closed."""

    time: Any  # () the next step, counted from the end of the fit
    week: Array  # (steps in a week,) their days, from time 0
    rules: ClosureRules


class InputScaling(StateRecord):
    """Each array is (inputs,), as in `design.input_kinds`."""

    centre: Array
    scale: Array
    low: Array
    high: Array
    bends: Array  # whether each took a value between its lowest and its highest


class DriverFrame(CalendarState):
    """All that the columns of the regression are made from."""

    seen_phases: Array  # (phases of all periods,)
    period: Any = None  # () of the cycle that was found
    inputs: InputScaling
    input_totals: Array  # (half-lives, detailed inputs) for their running means

    @property
    def input_range(self) -> tuple[Any, Any]:
        return self.inputs.low, self.inputs.high


class DriverState(DriverFrame):
    coefficients: Array  # (columns,)
    effects: Array  # (regressors,)
    leads: Array  # (leads,) in steps, cut to what the history allows
    persistence: Array  # () the share of a shock that stays in the level
    loglik: Array  # () so far
