"""Model objects, and the protocol for writing a family of your own."""

from jarima.models.arima.model import Arima
from jarima.models.auto.mixture import Auto
from jarima.models.auto.stepwise import Best
from jarima.models.boxcox import BoxCox
from jarima.models.protocol import Family, Filtered, Model, Prepared, Steps
from jarima.models.series import Series

__all__ = ["Arima", "Auto", "Best", "BoxCox", "Family", "Filtered", "Model", "Prepared", "Series", "Steps"]
