"""Transfer function-noise models, with given or chosen orders."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from jarima.engine.minimise import Optimiser
from jarima.errors import InputError
from jarima.families.arima import differencing_tests
from jarima.families.arima.family import ArimaFamily, family_of
from jarima.families.arima.grammar import read_arima
from jarima.families.arima.model import Arima
from jarima.families.arima.shape import Orders
from jarima.families.boxcox import BoxCox
from jarima.families.transfer.family import TransferFamily, format_input
from jarima.families.transfer.lags import EVENT, FORECAST, PLANNED, InputOrders
from jarima.families.transfer.preparation import fill_input_gaps, input_series
from jarima.families.transfer.shape import ARIMA_ORDER_COUNT, TransferSettings
from jarima.protocol.estimation import estimate
from jarima.protocol.members import Members, lowest_of_each
from jarima.protocol.model import Model
from jarima.protocol.series import Series
from jarima.validation import limits
from jarima.validation.checks import whole_number

LARGEST_SEARCHED_ORDERS = (2, 2, 10)  # the largest r, s and b that are tried
LIKELIHOODS = ("ml", "css", "uls", "reml")
CANDIDATES = np.array([(0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (3, 0)])  # (p, q)
LONGEST_SEASON = 52  # a longer one would make the input's state cost more than all the rest


@dataclass(frozen=True)
class Input:
    """A regressor that acts through (omega0 + ... + omega_s B^s) B^b / (1 - delta1 B - ... - delta_r B^r).

    Parameters
    ----------
    name
        That of the regressor.
    order
        (r, s, b). None lets BIC choose.
    future
        What is known of its future. "forecast", or an `Arima`, forecasts it wherever it is not given;
        "planned" must be given; and "event" must be given and is zero before the series begins.

    Examples
    --------
    >>> from jarima import models
    >>> models.Transfer(models.Arima(), [models.Input("price", (1, 0, 2), future="planned")]).spec()
    'arima(0,0,0)+tf(price,1,0,2,planned)'
    """

    name: str
    order: tuple[int, int, int] | None = None
    future: str | Arima = field(default=FORECAST, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise InputError(f"An input is named by its column; got {self.name!r}.")
        if self.order is not None:
            if np.shape(np.array(self.order, object)) != (3,):
                raise InputError(f"The order of {self.name} is three numbers (r, s, b); got {self.order!r}.")
            most = limits.MAX_ORDER, limits.MAX_ORDER, limits.MAX_STATE
            order = (
                whole_number(f"The order {n}", v, 0, m)
                for n, v, m in zip("rsb", self.order, most, strict=True)
            )
            object.__setattr__(self, "order", tuple(order))
        if not isinstance(self.future, Arima) and self.future not in (FORECAST, PLANNED, EVENT):
            raise InputError(
                f"The future of {self.name} must be {FORECAST}, {PLANNED}, {EVENT} or an ARIMA model; "
                f"got {self.future!r}."
            )

    @property
    def source(self) -> str:
        """Where its future comes from: "forecast", "planned" or "event"."""
        return FORECAST if isinstance(self.future, Arima) else self.future


@dataclass(frozen=True)
class Transfer(Model):
    """Inputs through their lags, plus ARIMA noise. Other regressors enter as they are.

    Parameters
    ----------
    noise
        The model of what the inputs leave.
    inputs
        One for each regressor that has lags.

    Examples
    --------
    >>> from jarima import models
    >>> models.Transfer(models.Arima((2, 0, 0)), [models.Input("gas_rate", (1, 2, 3))]).spec()
    'arima(2,0,0)+tf(gas_rate,1,2,3)'
    """

    noise: Arima
    inputs: tuple[Input, ...]

    def __post_init__(self) -> None:
        inputs = tuple(self.inputs) if isinstance(self.inputs, list | tuple) else (self.inputs,)
        if not isinstance(self.noise, Arima) or not inputs or not all(isinstance(i, Input) for i in inputs):
            raise InputError("Transfer takes an Arima for the noise, and a list of one or more Input.")
        object.__setattr__(self, "inputs", inputs)
        if self.noise.method not in LIKELIHOODS:
            raise InputError(f"With tf(...) the method must be one of {', '.join(LIKELIHOODS)}.")
        if any(term.startswith("x") for term, _ in self.noise.fixed):
            raise InputError("With tf(...) the coefficients of regressors cannot be fixed.")

    @property
    def keeps_structure(self) -> bool:
        return False  # The inputs' own models are estimated apart, so a refit begins again.

    @property
    def lanes_each(self) -> int:
        return 27 if any(each.order is None for each in self.inputs) else 6

    def spec(self) -> str:
        sources = (i.future.spec() if isinstance(i.future, Arima) else i.future for i in self.inputs)
        return self.noise.spec() + "".join(
            map(format_input, *zip(*((i.name, i.order) for i in self.inputs), strict=True), sources)
        )

    def check(self, season: int) -> None:
        for model in (self.noise, *(each.future for each in self.inputs)):
            if isinstance(model, Arima):
                model.check(season)

    def foreseen(self, exog_names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(each.name for each in self._by_column(exog_names) if each.source == FORECAST)

    def with_method(self, method: str) -> Model:
        return replace(self, noise=replace(self.noise, method=method))

    def fallbacks(self) -> tuple[Model, ...]:
        without_lags = tuple(Input(i.name, (0, 0, 0), future=i.source) for i in self.inputs)
        noises = [model for model in (self.noise, *self.noise.fallbacks()) if isinstance(model, Arima)]
        return tuple(model for noise in noises if (model := Transfer(noise, without_lags)) != self)

    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        inputs, count, x = self._by_column(series.exog_names), len(series), fill_input_gaps(series)
        input_models = {
            i: fit_input_model(
                each.future if isinstance(each.future, Arima) else None,
                input_series(series, x[:, i]),
                optimiser,
            )
            for i, each in enumerate(inputs)
            if each.source == FORECAST
        }
        input_orders = tuple(
            InputOrders(each.name, *(each.order or LARGEST_SEARCHED_ORDERS), each.source) for each in inputs
        )
        noise = replace(self.noise._family(series.season), gaps=series.gaps, uncertain=True)
        family = TransferFamily(
            noise,
            input_orders,
            tuple(input_models[i].family if i in input_models else None for i in range(len(input_orders))),
        )
        series = replace(
            series, known=np.concatenate([np.zeros((0, count)), *(o.free for o in input_models.values())])
        )
        input_model_orders = np.array(
            [
                input_models[i].settings if i in input_models else np.zeros((ARIMA_ORDER_COUNT, count))
                for i in range(len(input_orders))
            ]
        )
        starts_lags = np.array([each.source != EVENT for each in input_orders])[:, None]

        def fit_orders(index: np.ndarray, orders: np.ndarray, least_skip: Any = 0) -> Members:
            r, s, b = orders
            skip = np.maximum(
                (np.maximum(r * (noise.method == "css"), s + b) * starts_lags).max(0), least_skip
            )
            noise_orders = np.repeat(Orders(*self.noise._orders()).stacked()[:, None], len(index), 1)
            settings = TransferSettings(
                noise_orders, skip[None], r, s, b, input_model_orders[..., index]
            ).stacked()
            return estimate(family, series, index, settings, optimiser).members

        orders = np.array([each.order or (1, 0, 0) for each in inputs]).T[:, :, None].repeat(count, 2)
        unknown = [i for i, each in enumerate(inputs) if each.order is None]
        for i in unknown * min(len(unknown), 2):  # A second pass sees the other inputs at their own orders.
            orders = _search_orders(fit_orders, orders, i, series.observed.sum(0))
        return [fit_orders(np.arange(count), orders)]

    def _by_column(self, exog_names: tuple[str, ...]) -> list[Input]:
        """An input for every regressor. A spec has no spaces, so they do not count in a name."""
        inputs = {name: Input(name, (0, 0, 0), future=PLANNED) for name in exog_names}
        named: set[str] = set()
        for each in self.inputs:
            alike = [name for name in exog_names if _normalised_name(name) == _normalised_name(each.name)]
            name = each.name if each.name in exog_names else alike[0] if len(alike) == 1 else None
            if name is None:
                present = f"The regressors are {', '.join(exog_names)}" if exog_names else "There is none"
                raise InputError(f"The input {each.name!r} is not a regressor. {present}; name it in exog.")
            if name in named:
                raise InputError(f"The input {name!r} is given twice. Give it one order.")
            named.add(name)
            inputs[name] = replace(each, name=name)
        return list(inputs.values())


def _search_orders(
    fit_orders: Callable[..., Members], orders: np.ndarray, i: int, count: np.ndarray
) -> np.ndarray:
    """Choose input i's delay under a first-order lag, then try every (r, s) at it and the two before it."""
    longest = np.minimum(LARGEST_SEARCHED_ORDERS[2], count // 6)

    def best(candidates: np.ndarray) -> np.ndarray:
        choice, index = np.nonzero((candidates[:, 2] >= 0) & (candidates[:, 2] <= longest))
        candidate_orders = orders[:, :, index]
        candidate_orders[:, i] = candidates[choice, :, index].T
        members = fit_orders(
            index, candidate_orders, longest[index] + LARGEST_SEARCHED_ORDERS[1]
        )  # BIC needs fits to one sample.
        return candidate_orders[:, :, lowest_of_each(index, members.statistics.criterion("bic"))]

    delays = np.array([(1, 0, b) for b in range(LARGEST_SEARCHED_ORDERS[2] + 1)])[:, :, None].repeat(
        len(count), 2
    )
    b = best(delays)[2, i]
    shapes = product(range(LARGEST_SEARCHED_ORDERS[0] + 1), range(LARGEST_SEARCHED_ORDERS[1] + 1), range(3))
    return best(np.array([(r + 0 * b, s + 0 * b, b - back) for r, s, back in shapes if back <= s]))


def _normalised_name(name: str) -> str:
    return re.sub(r"\s", "", name).casefold()


def with_inputs(model: Model, inputs: tuple[Input, ...]) -> Model:
    if isinstance(model, BoxCox):
        return replace(model, model=with_inputs(model.model, inputs))
    if isinstance(model, Transfer):
        named = {_normalised_name(each.name) for each in model.inputs}
        return replace(
            model, inputs=(*model.inputs, *(i for i in inputs if _normalised_name(i.name) not in named))
        )
    if not isinstance(model, Arima):
        raise InputError(
            f"The response of {inputs[0].name!r} is not abrupt, so it needs ARIMA noise of a given order, "
            f"such as arima(0,1,1); got {model.spec()}. The model best shows which order suits the data."
        )
    return Transfer(model, inputs)


def with_transfer(read_noise: Callable[[str], Model | None]) -> Callable[[str], Model | None]:
    """A reader of specs that may hold inputs, as in `(2,0,0)+tf(gas,2,2,3)`."""
    term = r"(?i)\+tf\(([^,()]+)(?:,(\d{1,9}),(\d{1,9}),(\d{1,9}))?(?:,((?:[^()]|\([^()]*\))+))?\)"

    def read(text: str) -> Model | None:
        noise, inputs = read_noise(re.sub(term, "", text)), []
        for name, r, s, b, source in re.findall(term, text):
            future = (
                read_arima(source[5:]) if source.lower().startswith("arima") else source.lower() or FORECAST
            )
            if future is None or source[:1].isdigit():
                return None
            inputs.append(Input(name, (int(r), int(s), int(b)) if r else None, future=future))
        if inputs and noise is not None and not isinstance(noise, Arima):
            raise InputError(f"tf(...) needs ARIMA noise of a given order; got {noise.spec()}.")
        return Transfer(noise, tuple(inputs)) if inputs and isinstance(noise, Arima) else noise

    return read


class InputModel(NamedTuple):
    family: ArimaFamily
    settings: np.ndarray
    free: np.ndarray


def fit_input_model(model: Arima | None, series: Series, optimiser: Optimiser) -> InputModel:
    """Fit `model` to the input. Without a model, tests choose the differences and AICc the orders."""
    if model is not None:
        (best,) = model.fit(series, optimiser)
    else:
        season = series.season if series.season <= LONGEST_SEASON else 1
        family = ArimaFamily(3, 1, 1, 0, int(season > 1), int(season > 1), season, constant=True)
        values = differencing_tests.standardised(series.values)
        seasonal = 1 * (
            differencing_tests.seasonal_strength(values, season) > differencing_tests.STRONG_SEASON
        )
        d = differencing_tests.differences_needed(
            np.where(seasonal, differencing_tests.changes(values, season), values), 1
        )
        index = np.repeat(np.arange(len(series)), len(CANDIDATES))
        (p, q), d, seasonal = np.tile(CANDIDATES.T, len(series)), d[index], seasonal[index]
        orders = Orders(p, d, q, 0, seasonal, seasonal, d + seasonal == 0)
        candidates = estimate(family, series, index, orders.stacked(), optimiser).members
        best = candidates.take(lowest_of_each(candidates.series, candidates.statistics.criterion()))
    return InputModel(family_of(best), best.settings, best.free)
