"""What follows the word `arima` in a spec."""

import re
from typing import Any

from jarima.errors import InputError
from jarima.families.arima.model import Arima

NUMBER = r"-?\d{1,12}(?:\.\d*)?(?:e-?\d{1,2})?"
LAGS = r"(\d{1,9}|\[\d{1,9}(?:,\d{1,9})*\])"
ORDER = rf"\({LAGS},(\d{{1,9}}),{LAGS}\)"
WAVE = rf"\+fourier\(({NUMBER}),(\d{{1,9}})\)"
VALUE = r"(\w+)=([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)"
FIXED = rf"\+fixed\({VALUE}(?:,{VALUE})*\)"
METHOD = r"\+method\(([\w-]+)\)"


def read_arima(text: str) -> Arima | None:
    """`text` has no spaces. None if it is not understood."""
    options = rf"((?:\+drift|[+-]mean|{WAVE}|{FIXED}|{METHOD})*)"
    match = re.fullmatch(rf"{ORDER}(?:{ORDER}(?:\[(\d{{1,9}})\])?)?{options}", text.lower())
    if match is None:
        return None
    p, d, q, big_p, big_d, big_q = map(_order, match.groups()[:6])
    words = match[8]
    if "+mean" in words and d + big_d:
        raise InputError("Differencing removes a mean. For a constant in the differences, write +drift.")
    return Arima(
        (p, d, q),
        (big_p, big_d, big_q),
        int(match[7]) if match[7] else None,
        "-mean" not in words,
        "+drift" in words,
        tuple((float(period), int(harmonics)) for period, harmonics in re.findall(WAVE, words)),
        fixed={term: float(value) for term, value in re.findall(VALUE, words)},
        method=["ml", *re.findall(METHOD, words)][-1],
    )


def _order(text: str | None) -> Any:
    return [int(lag) for lag in text[1:-1].split(",")] if text and text[0] == "[" else int(text or 0)
