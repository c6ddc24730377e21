import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from jarima.data.panel import Panel, offsets_of
from jarima.fitting import survey
from jarima.protocol.members import lowest_of_each
from jarima.protocol.series import padded

VALUES = st.sampled_from([np.nan, np.nan, 1.0, 1.0, 2.0])
SERIES = st.lists(st.lists(VALUES, max_size=12), min_size=1, max_size=5)


def panel_of(rows):
    values = np.array([value for row in rows for value in row], float)
    return Panel(values, offsets_of(list(map(len, rows))), np.arange(len(values))[:, None] * [1.0, -1.0])


def one_by_one(row, steps):
    seen = [step for step, value in enumerate(row) if not np.isnan(value)]
    if seen and steps:
        seen = [step for step in seen if step >= min(len(row) - steps, seen[-1] - steps // 2)]
    return seen[0] if seen else len(row), len(seen), len({row[step] for step in seen}) == 1


@settings(max_examples=60)
@given(SERIES, st.sampled_from([None, 4]), st.sampled_from([3, 1000]))
def test_a_survey_is_that_of_each_series_alone(rows, steps, at_once):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(survey, "VALUES_AT_ONCE", at_once)
        found = survey.survey(panel_of(rows), steps)
    assert list(zip(*found, strict=True)) == [one_by_one(row, steps) for row in rows]


@pytest.mark.slow
@pytest.mark.parametrize("steps", [None, 4])
def test_a_device_surveys_alike(steps, float64):
    rows = np.random.default_rng(0).choice([np.nan, np.nan, np.nan, 1.0, 2.0], (300, 9))
    *found, _ = jax.jit(survey._survey_on_device, static_argnums=(0, 1))(len(rows), steps, rows.ravel())
    assert_array_equal(np.transpose(found), [one_by_one(row, steps) for row in rows])


@settings(max_examples=30)
@given(SERIES)
def test_a_block_holds_its_own_rows_and_nothing_of_its_neighbours(rows):
    panel = panel_of(rows)
    block = padded(panel, np.arange(len(rows)), 0, panel.lengths, 14)
    for lane, row in enumerate(rows):
        assert_array_equal(block.values[:, lane], row + [np.nan] * (14 - len(row)))
        own = panel.exog[panel.offsets[lane] : panel.offsets[lane + 1]]
        assert_array_equal(block.exog[..., lane], np.pad(own, ((0, 14 - len(row)), (0, 0))))
    assert block.gaps == np.isnan(panel.values).any()


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(0, 4), st.sampled_from([-np.inf, 0.0, 1.0, np.inf])), min_size=1))
def test_the_first_of_the_lowest_scores_wins(pairs):
    series, score = map(np.array, zip(*pairs, strict=True))
    expected = [min(np.flatnonzero(series == each), key=score.__getitem__) for each in np.unique(series)]
    assert_array_equal(lowest_of_each(series, score), expected)
