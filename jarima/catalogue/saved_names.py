"""The names under which the built-in models and families are saved.

The text in quotes is the saved format, and never changes. The classes and the keywords are our code's
names for the same things, and are free to.
"""

from typing import NamedTuple

from jarima.combine.auto import Auto, Best
from jarima.combine.global_model import Global
from jarima.combine.mix import Mix
from jarima.core.lag_features import Cycle, NetworkShape
from jarima.families.arfima.family import ArfimaFamily
from jarima.families.arfima.model import Arfima
from jarima.families.arima.family import ArimaFamily, ConstrainedArimaFamily
from jarima.families.arima.model import Arima
from jarima.families.baselines.flat import Average, Croston
from jarima.families.baselines.naive import SeasonalNaive
from jarima.families.boxcox import BoxCox
from jarima.families.counts.family import CountFamily
from jarima.families.counts.model import Counts
from jarima.families.direct.family import DirectFamily
from jarima.families.direct.model import Direct
from jarima.families.drivers.calendar import DriverCalendar
from jarima.families.garch.family import GarchFamily
from jarima.families.garch.model import Garch
from jarima.families.global_model.family import GlobalFamily
from jarima.families.isd.family import IsdFamily
from jarima.families.isd.model import Isd
from jarima.families.nonlinear.centred import Bilinear, ExpAr, Rca
from jarima.families.nonlinear.threshold import Tar
from jarima.families.plain.family import Plain
from jarima.families.structural.family import StructuralFamily
from jarima.families.structural.model import Structural
from jarima.families.transfer.family import TransferFamily
from jarima.families.transfer.lags import InputOrders
from jarima.families.transfer.model import Input, Transfer
from jarima.families.vector.autoregression import VarFamily
from jarima.families.vector.cointegration import VecmFamily
from jarima.families.vector.model import Var, Varma, Vecm
from jarima.families.vector.search import VarmaFamily


class SavedKind(NamedTuple):
    name: str
    kind: type
    fields: dict[str, str]  # the saved name of each attribute


class SavedVariant(NamedTuple):
    flag: str  # the saved field that is true for the subclass
    kind: type


def saved(name: str, kind: type, /, **fields: str) -> SavedKind:
    return SavedKind(name, kind, fields)


# fmt: off
KINDS = (
    saved("boxcox", BoxCox, model="model", power="power"),
    saved("arima", Arima, order="order", seasonal="seasonal", season="season", mean="mean", drift="drift",
          fourier="fourier", fixed="fixed", method="method"),
    saved("arima-family", ArimaFamily, p="p", d="d", q="q", P="P", D="D", Q="Q", season="season",
          constant="constant", trend="trend", fourier="fourier", gaps="gaps", uncertain="uncertain",
          known_waves="known_waves", exclusive="exclusive", damping="damping", shrunk="shrunk",
          method="method", fixed="fixed", bounded="bounded", month_days="month_days"),
    saved("transfer", Transfer, noise="noise", inputs="inputs"),
    saved("input", Input, name="name", order="order", future="future"),
    saved("input-orders", InputOrders, name="name", r="r", s="s", b="b", source="source"),
    saved("transfer-family", TransferFamily, noise="noise", rooms="rooms", own="own"),
    saved("auto", Auto, max_p="max_p", max_q="max_q", max_P="max_P", max_Q="max_Q", d="d", D="D",
          criterion="criterion", negative="negative", pool="pool", members="members", shared="shared"),
    saved("best", Best, max_p="max_p", max_q="max_q", max_P="max_P", max_Q="max_Q", d="d", D="D",
          criterion="criterion"),
    saved("isd", Isd, d="d", order="order", mean="mean", drift="drift", method="method"),
    saved("isd-family", IsdFamily, gaps="gaps", d="d", q="q", components="components", mean="mean",
          drift="drift"),
    saved("structural", Structural, level="level", slope="slope", seasonal="seasonal", season="season",
          irregular="irregular"),
    saved("structural-family", StructuralFamily, gaps="gaps", level="level", slope="slope",
          seasonal="seasonal", season="season", irregular="irregular"),
    saved("arfima", Arfima, p="p", q="q", differences="differences", mean="mean", drift="drift",
          method="method"),
    saved("arfima-family", ArfimaFamily, p="p", q="q", differences="differences", mean="mean", drift="drift",
          method="method", gaps="gaps"),
    saved("garch", Garch, p="p", q="q", form="form", t="t", mean="mean"),
    saved("garch-family", GarchFamily, arima="arima", p="p", q="q", form="form", t="t"),
    saved("tar", Tar, low="low", high="high", delay="delay", threshold="threshold"),
    saved("exp-ar", ExpAr, p="p"),
    saved("bilinear", Bilinear, p="p", q="q", m="m", k="k"),
    saved("rca", Rca, p="p"),
    saved("var", Var, d="d", D="D", mean="mean", drift="drift", zeros="zeros", p="p", method="method",
          ranks="ranks", max_p="max_p", criterion="criterion"),
    saved("var-family", VarFamily, variables="variables", d="d", D="D", season="season", gaps="gaps", p="p",
          q="q", constant="constant", method="method", zeros="zeros", kronecker="kronecker", ranks="ranks"),
    saved("varma", Varma, d="d", D="D", mean="mean", drift="drift", zeros="zeros", p="p", q="q",
          method="method", kronecker="kronecker"),
    saved("varma-family", VarmaFamily, variables="variables", d="d", D="D", season="season", gaps="gaps",
          p="p", q="q", constant="constant", method="method", zeros="zeros", kronecker="kronecker",
          ranks="ranks"),
    saved("vecm", Vecm, p="p", rank="rank", trend="trend"),
    saved("vecm-family", VecmFamily, variables="variables", d="d", D="D", season="season", gaps="gaps", p="p",
          trend="trend"),
    saved("calendar", DriverCalendar, season="season", longer_seasons="longer_seasons", week="week",
          kinds="kinds", finds_cycle="finds_cycle", relative="relative"),
    saved("direct", Direct, negative="negative", pool="pool", shared="shared"),
    saved("direct-family", DirectFamily, calendar="calendar"),
    saved("counts", Counts, pool="pool", shared="shared"),
    saved("counts-family", CountFamily, calendar="calendar"),
    saved("global", Global, seed="seed", negative="negative", shared="shared"),
    saved("global-family", GlobalFamily, calendar="calendar", shape="shape", static="static",
          is_monthly="monthly", is_whole="whole", replays="replays", shared="shared"),
    saved("network-shape", NetworkShape, cycles="cycles", longest_lead="longest_lead", waves="waves",
          detailed="detailed", past="past"),
    saved("network-cycle", Cycle, steps="steps", repeats="repeats", input_repeats="input_repeats"),
    saved("plain", Plain),
    saved("seasonal-naive", SeasonalNaive, season="season"),
    saved("average", Average, steps="steps"),
    saved("croston", Croston),
    saved("mix", Mix, models="models", weights="weights"),
)
# fmt: on

# A subclass with the same fields is saved as its parent's kind, with a flag that tells the two apart.
VARIANTS = {"arima-family": SavedVariant("ruled", ConstrainedArimaFamily)}
