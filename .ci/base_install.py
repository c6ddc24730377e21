"""Run outside the tree: the base install is lean and whole, and names the extra that it lacks."""

from importlib.util import find_spec
from pathlib import Path

import jarima

assert "site-packages" in jarima.__file__
assert not [name for name in ("matplotlib", "ray", "pytest", "pandas", "statsmodels") if find_spec(name)]
assert not find_spec("s3fs")

airline = jarima.datasets.load("airline")
fit = jarima.fit(airline, "arima(0,1,1)")
fit.report("report.html", windows=0)
assert "airline" in Path("report.html").read_text("utf-8")
jarima.analysis.johansen(jarima.datasets.load("us_investment"), target=["y", "inventory_change"])

Path("table/_delta_log").mkdir(parents=True)
for extra, use in {
    "plot": fit.plot,
    "ray": lambda: jarima.fit(airline, ray="local"),
    "s3": lambda: jarima.load("s3://bucket/models"),
    "delta": lambda: jarima.forecast("table", 3),
    "m3": lambda: jarima.datasets.load("m3_yearly"),
    "sktime": lambda: __import__("jarima.adapters.sktime"),
}.items():
    try:
        use()
    except jarima.InputError as error:
        assert f".[{extra}]" in str(error), error
    else:
        raise AssertionError(f"It worked without the extra {extra}.")
