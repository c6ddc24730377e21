"""Every public function and class explains its parameters and its result, with an example that runs."""

import doctest
import importlib
import inspect
import re

import pytest
from matplotlib import pyplot

import jarima
from jarima.models import Model
from tests import pages
from tests.surface.describe import MODULES


def public():
    for name in (f"jarima{suffix}" for suffix in MODULES):
        module = importlib.import_module(name)
        yield from ((f"{name}.{each}", getattr(module, each)) for each in module.__all__)


PUBLIC = {name: value for name, value in public() if inspect.isclass(value) or inspect.isroutine(value)}


def members(kind):
    """A model's methods are hooks that only jarima calls, and the manual explains those of a `Family`."""
    bases = [] if issubclass(kind, Model) else [b for b in kind.__mro__ if b.__module__.startswith("jarima")]
    for name in {name for base in bases for name in vars(base) if not name.startswith("_")}:
        value = inspect.getattr_static(kind, name)
        if isinstance(value, property) or inspect.isroutine(value):
            yield name, value.fget if isinstance(value, property) else getattr(kind, name)


def section(thing, title):
    """The lines of a section of a docstring in NumPy's style."""
    found = re.search(
        rf"^{title}\n-+\n(.*?)(?=^\w+\n-+\n|\Z)", inspect.getdoc(thing) or "", re.DOTALL | re.MULTILINE
    )
    return found[1] if found else ""


def faults(thing):
    """Those of a function's, a method's or a constructor's own docstring and signature."""
    is_exception = inspect.isclass(thing) and issubclass(thing, BaseException)
    signature = inspect.Signature() if is_exception else inspect.signature(thing)
    given = {name for name in signature.parameters if name != "self" and not name.startswith("_")}
    headings = re.findall(r"^(\S[^:\n]*).*\n +\S", section(thing, "Parameters"), re.MULTILINE)
    explained = {name.strip("* ") for heading in headings for name in heading.split(",")}
    found = [f"does not explain {name}" for name in sorted(given - explained)]
    found += [f"explains {name}, which it does not take" for name in sorted(explained - given)]
    found += ["has no docstring"] * (not inspect.getdoc(thing))
    is_untyped = re.fullmatch(r"(typing\.)?Any|<class 'inspect._empty'>", str(signature.return_annotation))
    return found + ["has no type for its result"] * bool(is_untyped and not inspect.isclass(thing))


def test_every_parameter_and_result_is_explained():
    found = []
    for name, thing in PUBLIC.items():
        found += [f"{name} {fault}" for fault in faults(thing)]
        needed = ["Examples"] if inspect.isclass(thing) else ["Returns", "Examples"]
        found += [f"{name} has no {title}" for title in needed if not section(thing, title)]
        for member, value in members(thing) if inspect.isclass(thing) else ():
            found += [f"{name}.{member} {fault}" for fault in faults(value)]
    assert found == []


def test_every_method_of_a_fit_has_its_result_and_an_example():
    for name, method in members(jarima.Fit):
        assert section(method, "Examples"), name
        assert section(method, "Returns") or inspect.signature(method).return_annotation == "None", name


def test_the_help_of_forecast_explains_the_level_and_the_columns():
    assert "percent" in section(jarima.forecast, "Parameters")
    for column in ("unique_id", "ds", "forecast-lo-80", "forecast-hi-80", "forecast-q-90"):
        assert column in section(jarima.forecast, "Returns")


def test_a_missing_or_stale_parameter_is_noticed():
    def scale(values, factor, **options):
        """Multiplies by `factor`.

        Parameters
        ----------
        values, size
            Numbers.
        **options
            Any.
        """

    expected = [
        "does not explain factor",
        "explains size, which it does not take",
        "has no type for its result",
    ]
    assert faults(scale) == expected


class Checker(doctest.OutputChecker):
    def check_output(self, want, got, optionflags):
        return pages.agree(want, got)


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_print_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    runner, report = doctest.DocTestRunner(Checker(), verbose=False), []
    for examples in doctest.DocTestFinder().find(PUBLIC[name], name, globs={}):
        runner.run(examples, out=report.append)
    pyplot.close("all")
    assert runner.tries and not runner.failures, "".join(report)
