"""The constants of the search for upsets that were chosen by trial."""

from typing import NamedTuple


class UpsetTuning(NamedTuple):
    # The scale, which is linear below a bend and logarithmic above it.
    bend_in_changes: float = 4.0  # of the usual size
    least_bend: float = 0.05  # over the usual value
    least_signed_bend: float = 2.0  # since a series that is often negative is not calm near zero
    signed_share: float = 0.05  # values below zero for each one above, from which that holds
    least_count_bend: float = 3.0  # since the smallest changes of whole numbers mean little
    small_count: float = 10.0  # up to which whole numbers are too coarse to rescale, or to show a launch
    fewest_cycles: int = 3  # for a median of each phase
    whole_cycle_share: float = 0.7  # of its steps, which a cycle needs for that
    fewest_days_off: int = 4  # separate runs of zeros, from which they are left out

    # Jumps.
    fewest_changes: int = 8  # from which a series' usual ones can be told
    habitual_jumps: int = 8  # So many jumps are normal for the series, and not upsets.
    habitual_share: float = 0.35  # of a short series' changes, at most
    jump_threshold: float = 5.5  # standard deviations of a normal whose tail would hold those jumps
    smallest_jump: float = 0.25  # on the scale above. The models follow a smaller one well enough.
    alike_share: float = 0.6  # of a jump, which another must reach to repeat it or to undo it
    sudden_share: float = 0.25  # of a shift, which must come in one step
    longest_excursion: int = 4  # times the patience, and a third of the series at most
    largest_shift: float = 30.0  # as a factor, beyond which the past says nothing of the present
    launch_level_steps: int = 12  # the last ones, whose median is the level of a launch

    # Runs of zeros.
    run_chance: float = 1e-5  # below which a run is an outage or an end
    steps_before_run: int = 56  # from which the usual share of zeros is taken
    most_runs: int = 5  # Only the longest can be outages. The next longest counts as normal.
    run_length_factor: float = 1.5  # over that one, which an outage must exceed

    # Whether a change will last. The odds are ((steps - offset) / even steps) to a power.
    odds_offset: float = 0.85  # since one odd value is seldom a change
    even_odds_steps: float = 1.12  # days or longer steps
    even_odds_zeros: float = 2.3  # more, since short outages are common
    odds_power: float = 1.25
    least_outcome_weight: float = 0.08  # so that a 95% interval covers both outcomes
    patience: int = 28  # days, or steps of unknown length, after which a change counts as permanent
    recent_factor: int = 2  # times the patience, for which a change is recent

    # The plain member.
    far_factor: float = 3.0  # by which a level must have changed for it to be tried
    held_share: float = 0.8  # of the latest level, below which a series is falling and not levelling off
    slowed_share: float = 0.4  # of the largest rise, below which the last one lies if it is levelling off
    held_out_steps: int = 12  # at most, and a quarter of the stretch
    loss_power: float = 8.0  # with so many steps, the odds fall as this power of the loss
    length_power: float = 2.0  # before any loss is seen, they fall as this power of the length
    least_weight: float = 0.1  # of either side

    # Updates, in standard deviations of a one-step error.
    search_threshold: float = 3.0
    status_threshold: float = 8.0  # where there is no history to search
    zero_error_factor: float = 2.5  # since a run of zeros is an upset though none is far off


UPSETS = UpsetTuning()
