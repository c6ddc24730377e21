"""Checking and writing what an ARIMA model says beyond its orders: a method, and fixed coefficients."""

import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from jarima.errors import InputError
from jarima.families.arima import closed_forms, roots
from jarima.families.arima.rules import Fixed, is_fixed
from jarima.families.arima.shape import ArimaShape, Orders
from jarima.validation.checks import one_of, whole_number

METHODS = ("ml", "css", "uls", "reml", *closed_forms.METHODS)
PREFIXES = ("ar", "ma", "sar", "sma")


def checked_method(method: Any) -> str:
    return one_of(
        "The method", method.lower().replace("-", "_") if isinstance(method, str) else method, METHODS
    )


def with_subsets(order: Any, prefixes: tuple[str, ...], largest: int) -> tuple[Any, dict[str, float]]:
    """An order whose lists of lags are replaced by their largest, and the zeros that they stand for."""
    if not isinstance(order, tuple | list) or len(order) != 3:
        return order, {}
    order = list(order)
    zeros: dict[str, float] = {}
    for at, prefix in zip((0, 2), prefixes, strict=True):
        if isinstance(order[at], tuple | list | range | np.ndarray):
            lags = {whole_number(f"A lag of {prefix}", lag, 1, largest) for lag in order[at]}
            order[at] = max(lags, default=0)
            zeros |= {f"{prefix}{lag}": 0.0 for lag in range(1, order[at]) if lag not in lags}
    return tuple(order), zeros


def checked_fixed(fixed: Any, zeros: dict[str, float], shape: ArimaShape, orders: Orders) -> Fixed:
    """In the order of the terms. Regressors are named by position, as x1, x2, ..."""
    if not isinstance(fixed, Mapping) and not (
        isinstance(fixed, tuple) and all(np.shape(f) == (2,) for f in fixed)
    ):
        raise InputError(f"fixed maps terms to values, as in {{'ar1': 0.5}}; got {fixed!r}.")
    values, terms = dict(fixed), own_terms(shape, orders)
    for term, value in values.items():
        if term not in terms and not re.fullmatch(r"x[1-9]\d{0,5}", str(term)):
            raise InputError(
                f"The model has no term {term!r} to fix. It has {', '.join(terms) or 'none'}, "
                "and regressors are x1, x2, ... by position."
            )
        if isinstance(value, bool) or not isinstance(value, Real) or not np.isfinite(float(value)):
            raise InputError(f"{term} must be fixed at a finite number; got {value!r}.")
        if value and term in zeros:
            raise InputError(f"{term} is fixed at {value}, but is not among the model's lags.")
    values |= zeros
    names = [term for term in terms if term in values] + sorted(set(values) - set(terms))
    checked = tuple((term, float(values[term])) for term in names)
    ar, _, sar, _ = shape.parts(np.array([values.get(term, np.nan) for term in terms])[:, None])
    for part in (ar, sar):
        if not np.isnan(part).any() and not roots.outside(-part).all():
            raise InputError(
                f"The fixed AR coefficients {part[:, 0].tolist()} are not stationary. Difference instead."
            )
    return checked


def own_terms(shape: ArimaShape, orders: Orders) -> list[str]:
    differenced = orders.d + orders.D > 0
    mean, drift = orders.constant and not differenced, orders.trend or (orders.constant and differenced)
    return shape.terms(())[: sum(shape.slots)] + ["mean"] * bool(mean) + ["drift"] * bool(drift)


def check_together(method: str, fixed: Fixed, shape: ArimaShape) -> None:
    if method in closed_forms.AUTOREGRESSIVE and shape.q + shape.Q:
        raise InputError(
            f"The method {method} is for models without an MA part. Use moments or hannan_rissanen."
        )
    if method in closed_forms.METHODS and is_fixed(shape, fixed).any():
        raise InputError(
            f"The method {method} takes no subset lags or fixed AR or MA terms. Use ml, css, uls or reml."
        )


def written(shape: ArimaShape, orders: Orders, method: str, fixed: Fixed) -> str:
    """The spec. Zeros below a polynomial's highest lag are written as a list of the other lags."""
    rest, lists = dict(fixed), {}
    for name, prefix in zip("pqPQ", PREFIXES, strict=True):
        order = getattr(orders, name)
        gone = [lag for lag in range(1, order) if rest.get(f"{prefix}{lag}") == 0]
        if gone:
            lists[name] = str([lag for lag in range(1, order + 1) if lag not in gone]).replace(" ", "")
            rest = {
                term: value for term, value in rest.items() if term not in {f"{prefix}{lag}" for lag in gone}
            }
    text = shape.written(orders._replace(**lists))
    if rest:
        text += f"+fixed({','.join(f'{term}={value!r}' for term, value in rest.items())})"
    return text if method == "ml" else f"{text}+method({method})"
