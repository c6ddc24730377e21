"""Model objects, and the protocol for writing a family of your own."""

from jarima.combine.auto import Auto, Best
from jarima.combine.global_model import Global
from jarima.combine.mix import Mix
from jarima.families.arfima.model import Arfima
from jarima.families.arima.model import Arima
from jarima.families.boxcox import BoxCox
from jarima.families.counts.model import Counts
from jarima.families.direct.model import Direct
from jarima.families.garch.model import Garch
from jarima.families.isd.model import Isd
from jarima.families.nonlinear.centred import Bilinear, ExpAr, Rca
from jarima.families.nonlinear.threshold import Tar
from jarima.families.structural.model import Structural
from jarima.families.transfer.model import Input, Transfer
from jarima.families.vector.model import Var, Varma, Vecm
from jarima.protocol.model import Family, Model
from jarima.protocol.records import Filtered, Prepared, Steps
from jarima.protocol.series import Series

__all__ = [
    "Arfima",
    "Arima",
    "Auto",
    "Best",
    "Bilinear",
    "BoxCox",
    "Counts",
    "Direct",
    "ExpAr",
    "Family",
    "Filtered",
    "Garch",
    "Global",
    "Input",
    "Isd",
    "Mix",
    "Model",
    "Prepared",
    "Rca",
    "Series",
    "Steps",
    "Structural",
    "Tar",
    "Transfer",
    "Var",
    "Varma",
    "Vecm",
]
