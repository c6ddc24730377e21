"""Spec strings, such as `log arima(0,1,1)(0,1,1)[12]` or `best(max_p=2, criterion=bic)`, to models."""

import re
from collections.abc import Callable
from functools import partial
from itertools import accumulate

from jarima.combine.auto import Auto, Best
from jarima.combine.global_model import Global
from jarima.combine.mix import read_mix
from jarima.errors import InputError
from jarima.families.arfima.model import read_arfima
from jarima.families.arima.grammar import NUMBER, read_arima
from jarima.families.baselines.flat import Average, Croston
from jarima.families.baselines.naive import SeasonalNaive
from jarima.families.boxcox import BoxCox
from jarima.families.counts.model import Counts
from jarima.families.direct.model import Direct
from jarima.families.garch.model import FORMS, read_garch, with_variance
from jarima.families.grammar import read_call
from jarima.families.isd.model import read_isd
from jarima.families.nonlinear.centred import Bilinear, ExpAr, Rca
from jarima.families.nonlinear.threshold import read_tar
from jarima.families.plain.family import Plain
from jarima.families.structural.model import read_structural
from jarima.families.transfer.model import with_transfer
from jarima.families.vector.model import Var, Varma, Vecm, read_vector
from jarima.protocol.model import Model

EXAMPLES = "auto, best, arima(1,1,1), arima(0,1,1)(0,1,1)[12], arima(0,1,1)+drift or log arima(0,1,1)"
DEEPEST_BRACKETS = 20

# By the word that a spec begins with. A reader takes the rest, without spaces, and gives None if it
# does not understand it.
READERS: dict[str, Callable[[str], Model | None]] = {
    **dict.fromkeys(["arima", "sarima"], with_transfer(with_variance(read_arima))),
    "auto": partial(read_call, Auto),
    "best": partial(read_call, Best),
    "mix": lambda text: read_mix(as_model, text),
    "direct": partial(read_call, Direct),
    "counts": partial(read_call, Counts),
    "global": partial(read_call, Global),
    "plain": partial(read_call, Plain),
    "naive": lambda text: None if text else SeasonalNaive(1),
    **dict.fromkeys(
        ["seasonal_naive", "seasonalnaive"], partial(read_call, SeasonalNaive, positional=["season"])
    ),
    "average": partial(read_call, Average, positional=["steps"]),
    "croston": partial(read_call, Croston),
    "isd": read_isd,
    "structural": read_structural,
    "arfima": read_arfima,
    **{form: partial(read_garch, form) for form in ("arch", *FORMS)},
    "tar": read_tar,
    "expar": partial(read_call, ExpAr, positional="p"),
    "bilinear": partial(read_call, Bilinear, positional="pqmk"),
    "rca": partial(read_call, Rca, positional="p"),
    "var": partial(read_vector, Var),
    "varma": partial(read_vector, Varma),
    "vecm": partial(read_vector, Vecm),
}


def as_model(model: str | Model) -> Model:
    if isinstance(model, Model):
        return model
    if not isinstance(model, str):
        raise InputError(f"The model must be a spec such as {EXAMPLES}, or a model object; got {model!r}.")
    text = re.sub(r"\s+", "", model)
    if max(accumulate((c == "(") - (c == ")") for c in text), default=0) > DEEPEST_BRACKETS:
        raise InputError(
            f"The model nests brackets more than {DEEPEST_BRACKETS} deep. Write one flat mixture."
        )
    transform = re.match(rf"(log)|box-?cox(?:\(({NUMBER})\))?", text, re.IGNORECASE)
    text = text[transform.end() :] if transform else text
    name = max((name for name in READERS if text.lower().startswith(name)), key=len, default=None)
    parsed = READERS[name](text[len(name) :]) if name else None
    if parsed is None:
        raise InputError(f"The model {model!r} is not understood. Write it like {EXAMPLES}.")
    if transform is None:
        return parsed
    return BoxCox(parsed, 0.0 if transform[1] else None if transform[2] is None else float(transform[2]))
