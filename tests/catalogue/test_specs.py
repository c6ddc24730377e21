import pytest
from hypothesis import given
from hypothesis import strategies as st

from jarima import InputError
from jarima.catalogue.specs import as_model
from jarima.models import Arima, Auto, Best, BoxCox


@pytest.mark.parametrize(
    ("spec", "model"),
    [
        (" ARIMA (1, 1, 2) ", Arima((1, 1, 2))),
        ("sarima(0,1,1)(0,1,1)[12]", Arima((0, 1, 1), (0, 1, 1), 12)),
        ("arima(1,0,0)(1,0,0)-mean", Arima((1, 0, 0), (1, 0, 0), mean=False)),
        ("log arima(0,1,1) + drift", BoxCox(Arima((0, 1, 1), drift=True), 0)),
        ("arima(1,1,1)+fourier(168,5)+fourier(24,3)", Arima((1, 1, 1), fourier=[(24, 3), (168, 5)])),
        ("boxcox best(criterion=BIC, D=0)", BoxCox(Best(criterion="bic", D=0))),
        ("boxcox(0.25) auto(max_p=1,negative=true)", BoxCox(Auto(max_p=1, negative=True), 0.25)),
    ],
)
def test_a_spec_gives_its_model_and_the_model_its_spec(spec, model):
    assert as_model(spec) == model == as_model(model.spec())


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("arima(1,1)", "not understood"),
        ("prophet", "not understood"),
        (None, "must be a spec"),
        ("arima(500,1,1)", "order p must be a whole number from 0 to 30; got 500"),
        ("arima(0,2,1)+drift", "2 differences remove a drift"),
        ("arima(0,1,1)+mean", r"write \+drift"),
        ("arima(0,1,1)(0,1,1)[1]", "no season of 2 or more"),
        ("arima(0,1,1)(0,1,1)[8760]", "use Fourier terms"),
        ("arima(0,1,1)+fourier(12,7)", "from 1 to 6"),
        ("boxcox(-1) auto", "power must be from 0"),
        ("auto(maxp=2)", "Did you mean max_p"),
        ("best(criterion=hq)", "one of aic, aicc, bic"),
        ("auto(negative=2)", "true or false"),
    ],
)
def test_a_bad_spec_is_refused_with_its_cause(spec, cause):
    with pytest.raises(InputError, match=cause):
        as_model(spec)


PIECES = [
    "arima",
    "auto",
    "best",
    "log",
    "boxcox",
    "(",
    ")",
    "(1,0,2)",
    "[4]",
    "+drift",
    "+fourier",
    "(7,2)",
    "d=",
    "1",
    ",",
    ".",
]


@given(st.lists(st.sampled_from(PIECES), max_size=6).map("".join))
def test_any_text_is_refused_or_survives_a_round_trip(text):
    try:
        model = as_model(text)
    except InputError:
        return
    assert as_model(model.spec()).spec() == model.spec()
