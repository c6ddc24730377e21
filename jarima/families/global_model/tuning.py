"""The constants of the global model that were chosen by trial."""

from typing import NamedTuple


class GlobalTuning(NamedTuple):
    # The network and its training.
    fewest_values: int = 64  # in the whole batch, for anything to be learnt
    width: int = 64
    rate: float = 3e-3
    weight_decay: float = 0.3
    dropout: float = 0.25
    passes: float = 64.0  # rows that are drawn for each recent observation
    fewest_steps: int = 400
    most_steps: int = 1500
    origin_years: float = 6.0  # the mean age of an origin
    cut_share: float = 0.08  # of the origins, which lose their history
    first_stage_share: float = 0.7  # of the steps, before the held-out values are taken in
    second_stage_rate: float = 0.4  # over the first one's

    # What the held-out origins decide.
    prior_origins: float = 30.0  # that a spread of the trained width counts as
    prior_weight: float = 0.5  # beside the other members of auto
    prior_weight_spread: float = 0.25
    loss_power: float = 4.0  # for each independent origin, by which the odds of a weight fall with its loss
    young_steps: int = 28  # below which a series' own models know less than the batch does


GLOBAL = GlobalTuning()
