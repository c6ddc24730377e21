import pytest

from jarima import InputError
from jarima.catalogue.specs import as_model
from jarima.models import Arfima, Arima, Bilinear, BoxCox, ExpAr, Garch, Isd, Structural, Tar


@pytest.mark.parametrize(
    ("spec", "model"),
    [
        ("isd", Isd(1, [4, 3, 2, 1])),
        ("ISD(0, [2:1, 1:1], method=ecme) - mean", Isd(0, [(1, 1), (2, 1)], False, method="ecme")),
        ("log structural(slope=none, seasonal=trig)", BoxCox(Structural(slope="none", seasonal="trig"), 0)),
        ("arfima(1,2,differences=1)+drift", Arfima(1, 2, 1, drift=True)),
        ("arch(3)+t-mean", Garch(3, 0, t=True, mean=Arima(mean=False))),
        ("arima(0,1,1)(0,1,1)[12]+egarch(2,1)", Garch(2, 1, "egarch", mean=Arima((0, 1, 1), (0, 1, 1), 12))),
        ("tar([4,1],2,delay=3,threshold=-1e-3)", Tar([1, 4], 2, 3, -0.001)),
        ("expar(11)", ExpAr(11)),
        ("bilinear(0,1,2,1)", Bilinear(0, 1, 2, 1)),
    ],
)
def test_a_spec_gives_its_model_and_the_model_its_spec(spec, model):
    assert as_model(spec) == model == as_model(model.spec())


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("isd(1,0)", "order q must be a whole number from 1"),
        ("isd(1,[2:3])", "k of a component of order 2"),
        ("isd(1,[1,2:1])", "is a pair"),
        ("isd(2,2)+drift", "2 differences remove a drift"),
        ("isd(1,2,method=em)", "Use method=ecme"),
        ("structural(seasonal=dummy,season=1)", "needs a season"),
        ("structural(level=fixed,slope=none,season=1,irregular=false)", "no random component"),
        ("structural(sloop=none)", "Did you mean slope"),
        ("arfima(0,0,0,0)", "not understood"),
        ("garch(0,1)", "number of alphas"),
        ("arima([2],0,0)+garch(1,1)", "no subset lags"),
        ("arch(1,1)", "not understood"),
        ("tar(1,threshold=high)", "finite number"),
        ("rca(0)", "from 1 to 30"),
    ],
)
def test_a_bad_spec_is_refused_with_its_cause(spec, cause):
    with pytest.raises(InputError, match=cause):
        as_model(spec)
