"""The manual's table of capabilities is that of the families."""

import re
from pathlib import Path

from jarima.families.arfima.family import ArfimaFamily
from jarima.families.arima.family import ArimaFamily
from jarima.families.counts.family import CountFamily
from jarima.families.direct.family import DirectFamily
from jarima.families.garch.family import GarchFamily
from jarima.families.isd.family import IsdFamily
from jarima.families.structural.family import StructuralFamily
from jarima.families.transfer.family import TransferFamily
from jarima.families.vector.autoregression import VarFamily
from jarima.families.vector.cointegration import VecmFamily
from jarima.families.vector.search import VarmaFamily
from jarima.models import Bilinear, ExpAr, Rca, Tar
from jarima.protocol.capabilities import Capability

FAMILIES = {
    "arima": ArimaFamily,
    "best": ArimaFamily,
    "arima+tf": TransferFamily,
    "direct": DirectFamily,
    "counts": CountFamily,
    "isd": IsdFamily,
    "structural": StructuralFamily,
    "garch": GarchFamily,
    "var": VarFamily,
    "varma": VarmaFamily,
    "vecm": VecmFamily,
    "arfima": ArfimaFamily,
    "tar": Tar,
    "expar": ExpAr,
    "bilinear": Bilinear,
    "rca": Rca,
}


def rows(heading):
    """The names in code within each cell of the table that has this first heading."""
    page = (Path(__file__).parents[2] / "docs" / "families.md").read_text("utf-8")
    lines = re.search(rf"^\| {heading} \|.*\n.*\n((?:\|.*\n)+)", page, re.MULTILINE)[1].splitlines()
    return [[re.findall(r"`([^`]+)`", cell) for cell in line.split("|")[1:3]] for line in lines]


def names(capabilities):
    return sorted(capability.name.lower() for capability in capabilities)


def test_each_family_has_the_capabilities_that_are_listed():
    listed = {spec: own for specs, own in rows("Family") for spec in specs}
    assert listed == {spec: names(family.capabilities) for spec, family in FAMILIES.items()}


def test_each_capability_is_explained():
    assert sorted(name for (name,), _ in rows("Capability")) == names(Capability)
