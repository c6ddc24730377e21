"""Chapter 15 of Box, Jenkins and Reinsel. Their lambda is 1 + ma1."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from jarima import control
from jarima.analysis import Process
from jarima.control import Controller, Dynamics, charts, running


def ima(lam, sigma2=1.0):
    return Process(ma=np.expand_dims(lam, -1) - 1, d=1, sigma2=sigma2)


def test_15_2_1_the_thickness_of_a_film():
    controller = control.minimum_variance(ima(0.2), Dynamics(gain=1.2)).controller
    assert_allclose(controller.gains(), [0, -1 / 6, 0], atol=1e-12)
    assert_allclose(control.manual_chart(controller, [80, 92], 80).adjustment, [0, -2])


def test_15_2_4_dead_time_in_a_flour_mill():
    scheme = control.minimum_variance(ima(0.25), Dynamics(gain=2, delay=2))
    assert_allclose(scheme.controller.errors, [-0.25 / 2])
    assert_allclose(scheme.controller.adjustments, [-0.25])
    assert_allclose(scheme.output_variance, 1 + 0.25**2)


def test_15_2_18_a_fractional_delay():
    lam, delta, nu, gain = 0.4, 0.6, 0.3, 1.5
    plant = Dynamics(gain=gain, inertia=delta, weights=[1 - nu, nu], delay=3)
    controller = control.minimum_variance(ima(lam), plant).controller
    left = np.convolve([1 - nu, nu], [1, lam, lam])
    assert_allclose(controller.adjustments, -left[1:] / left[0])
    assert_allclose(controller.errors, -lam / (gain * (1 - delta) * left[0]) * np.array([1, -delta]))


@pytest.mark.parametrize(
    ("inertia", "proportional", "projected", "adjustment"), [(0, 0, 9.14, -0.7), (0.2, -1.25, 9.16, -0.8)]
)
def test_15_2_5_manual_charts_for_a_dye(inertia, proportional, projected, adjustment):
    controller = control.minimum_variance(ima(0.3), Dynamics(gain=0.06, inertia=inertia)).controller
    assert_allclose(controller.gains(), [proportional, -5, 0], atol=1e-12)
    chart = control.manual_chart(controller, [9.06, 9.14], 9)
    assert_allclose([chart.projected[1], chart.adjustment[1], chart.scale], [projected, adjustment, -5])
    assert control.manual_chart(controller, [9.06, 9.14], 9, rounding=1).adjustment.tolist() == [0, -1]


def test_15_2_6_a_special_cause_shows_through_the_feedback():
    plant, shocks = Dynamics(inertia=0.5), np.zeros(40)
    controller = control.minimum_variance(ima(0.2), plant).controller
    assert_allclose(controller.gains(), [-0.2, -0.2, 0], atol=1e-12)
    shocks[29] = 3.1
    errors = control.closed_loop(controller, shocks, plant).error
    assert control.chart(errors, "shewhart", mean=0, sd=1).alarms()["ds"].tolist() == [29]


def test_15_3_inertia_asks_for_large_adjustments():
    quick, slow = control.minimum_variance(ima(0.3), Dynamics(inertia=[[0], [0.9]])).adjustment_variance
    assert_allclose(slow / quick, 181)


def test_15_3_1_a_constrained_scheme():
    noise, plant = ima(0.6), Dynamics(inertia=0.5)
    free = control.minimum_variance(noise, plant)
    assert_allclose([*free.controller.errors, free.adjustment_variance], [-1.2, 0.6, 1.8])
    held = control.constrained(noise, plant, output_variance=1.072)
    assert_allclose(held.controller.adjustments, [0.32, -0.06], atol=0.005)
    assert_allclose(held.controller.errors / free.controller.errors, 0.57, atol=0.005)
    assert_allclose(held.adjustment_variance, 0.47, atol=0.01)


def test_table_15_1():
    """The book prints (b) as -x = -0.82 x[t-1] - 0.21 x[t-2] - 0.39 e + 0.19 e[t-1], which is unstable."""
    noise, plant = ima(0.4), Dynamics(gain=0.4, inertia=0.5)
    free = control.minimum_variance(noise, plant)
    assert_allclose([*free.controller.errors, *free[1:3]], [-2, 1, 1, 5])

    held = control.constrained(noise, plant, output_variance=1.2)
    assert_allclose(held.controller.adjustments, [0.82, -0.21], atol=0.01)
    assert_allclose(held.controller.errors, [-0.39, 0.19], atol=0.01)
    assert round(held.adjustment_variance, 2) == 0.25
    assert control.variances(Controller([0.39, -0.19], [0.82, 0.21]), noise, plant)[0] == np.inf

    simple = control.best_pi(noise, plant, penalty=held.penalty)
    proportional, integral, _ = simple.controller.gains()
    assert_allclose([-integral, proportional / integral], [0.52, -0.25], atol=0.01)
    assert_allclose(simple[1:3], [1.20, 0.25], atol=0.006)


def test_table_a15_1():
    q = np.arange(1, 11) / 10
    schemes = control.constrained(ima(0.4), output_variance=1 + 0.16 * q)
    kappa = [0.302, 0.408, 0.480, 0.535, 0.577, 0.612, 0.641, 0.667, 0.688, 0.707]
    share = [53.7, 42.0, 35.1, 30.3, 26.8, 24.0, 21.9, 20.0, 18.5, 17.2]
    assert_allclose(schemes.controller.adjustments[:, 0] / 0.6, kappa, atol=0.0007)
    assert_allclose(100 * schemes.adjustment_variance / 0.16, share, atol=0.08)  # 21.9 should read 21.8
    assert_allclose([part[5, 0] for part in schemes.controller[:2]], [-0.16, 0.37], atol=0.005)


# For each delta: 100 W, k0 and k1 at 100 Q = 20, 40, ..., 100.
TABLE_A15_2 = {
    0.9: ("21.7 11.3 6.7 4.5 3.1", ".44 .585 .68 .74 .78", ".18 .27 .34 .39 .44"),
    0.8: ("22.0 11.7 7.2 4.8 3.4", ".44 .585 .68 .74 .78", ".18 .27 .33 .38 .43"),
    0.7: ("22.7 12.4 8.0 5.6 4.1", ".44 .585 .68 .74 .78", ".17 .25 .32 .36 .40"),
    0.6: ("24.1 13.6 9.0 6.6 5.0", ".44 .58 .67 .73 .78", ".16 .24 .29 .33 .365"),
    0.5: ("26.5 15.5 10.5 7.9 6.2", ".43 .58 .67 .72 .77", ".15 .21 .26 .29 .32"),
    0.4: ("28.5 17.7 12.7 9.8 7.9", ".43 .57 .66 .72 .76", ".13 .18 .22 .245 .265"),
    0.3: ("31.5 20.5 15.2 12.0 9.9", ".43 .57 .65 .71 .75", ".105 .145 .17 .19 .20"),
    0.2: ("34.8 23.6 18.0 14.5 12.2", ".42 .56 .64 .69 .73", ".07 .10 .12 .13 .14"),
    0.1: ("38.2 26.7 21.0 17.3 14.6", ".42 .55 .63 .68 .72", ".04 .05 .06 .065 .07"),
}


def test_table_a15_2():
    """The book interpolated its entries. Its equations A15.1.28 and A15.1.29 hold exactly."""
    delta, q = np.repeat(list(TABLE_A15_2), 5), np.tile(np.arange(1, 6) / 5, 9)
    noise, plant = ima(0.5), Dynamics(inertia=delta[:, None])
    free = control.minimum_variance(noise, plant)
    held = control.constrained(noise, plant, output_variance=1 + 0.25 * q)
    share = held.adjustment_variance / free.adjustment_variance
    k0 = 1 - held.controller.errors[:, 0] / free.controller.errors[:, 0]
    k1 = -held.controller.adjustments[:, 1] / 0.5
    printed = np.array([[row.split() for row in rows] for rows in TABLE_A15_2.values()], float)
    assert_allclose(100 * share, printed[:, 0].ravel(), atol=0.33)
    assert_allclose([k0, k1], printed[:, 1:].swapaxes(0, 1).reshape(2, -1), atol=0.006)

    both = k0 + k1
    assert_allclose((both**2 * (1 - k1) - 2 * k1 * (k0 - k1**2)) / ((1 - k1) * ((1 + k1) ** 2 - both**2)), q)
    above = (1 - k0) * ((1 + delta**2) * (1 + k1) - 2 * delta * both)
    assert_allclose(above / ((1 + k0 + 2 * k1) * (1 - k1) * (1 + delta**2)), share)


def test_table_15_2():
    """The book's entries are from approximations. Simulation bears ours out, in test_schemes.py."""
    lam, limit = np.repeat([0.1, 0.2, 0.3, 0.4, 0.5], 4), np.tile([0.5, 1, 1.5, 2], 5)
    schemes = control.bounded(ima(lam), limit)
    intervals = [32, 112, 243, 423, 10, 32, 66, 112, 5, 16, 32, 52, 4, 10, 19, 32, 3, 7, 13, 21]
    increases = [2.4, 9, 18, 30, 2.6, 9, 20, 32, 2.6, 10, 20, 33, 2.6, 10, 21, 34, 2.5, 10, 21, 35]
    assert_allclose(schemes.adjustment_interval, intervals, atol=0.95)
    assert_allclose(100 * (schemes.output_variance**0.5 - 1), increases, atol=0.1, rtol=0.04)


def test_15_4_a_bounded_chart_for_the_film():
    schemes = control.bounded(ima(0.2, 11**2), 8, gain=1.2, interval=[1, 2])
    assert_allclose(schemes.adjustment_interval, 20, atol=2)
    assert_allclose(100 * (schemes.output_variance**0.5 / 11 - 1), [5, 8], atol=1.1)  # read off a graph

    controller = control.bounded(ima(0.2, 11**2), 8, gain=1.2).controller
    chart = control.manual_chart(controller, [80 + 8.7 / 0.2, 81.3], 80)
    assert_allclose(chart.projected, [88.7, 80.3], atol=0.05)
    assert_allclose(chart.adjustment, [-8.7 / 1.2, 0])
    assert_allclose(control.manual_chart(controller, [110, 66], 80).projected, [86, 82])


FEED = [(Dynamics(gain=0.0016, delay=0), ima(0.5))]
PRESSURE = Dynamics(gain=0.0024 / 0.3, inertia=0.7)


def test_table_15_3_feedforward():
    controller = control.feedforward(FEED, PRESSURE)
    assert_allclose(controller.adjustments, [0.5])
    assert_allclose(controller.inputs[0], np.convolve([1, -1], [1, -0.7]) / -3)
    # The first value stands for the past, which left the pressure at -0.63.
    feed = [-1.45, 1.6, 1.1, 4.4, 2.0, -1.8]
    chart = control.manual_chart(controller, np.zeros(6), inputs=[feed])
    assert_allclose(chart.adjustment.cumsum()[1:], [-0.63, -0.31, -1.36, -0.32, 0.90], atol=0.01)


def test_15_5_4_feedforward_with_feedback():
    feedback = control.minimum_variance(ima(0.5), PRESSURE).controller
    controller = control.feedforward(FEED, PRESSURE, feedback=feedback)
    assert_allclose(controller.errors, [-208, 250, -73], atol=0.5)
    assert_allclose(controller.adjustments, [0.5])
    assert_allclose(controller.inputs[0], [-0.333, 0.566, -0.233], atol=0.001)


def test_15_6_the_cuscore_for_a_changed_lambda():
    """Equation 15.6.7, by ma1 rather than theta, summed from each start and divided by its deviation."""
    errors = np.random.default_rng(0).standard_normal(20)
    detector = np.array([errors[:t][::-1] @ 0.8 ** np.arange(t) for t in range(20)])
    scores = np.cumsum((errors * detector)[::-1]) / np.sqrt(np.cumsum(detector[::-1] ** 2))
    chosen, noise = (
        [control.Cuscore("ma", limit=7)],
        charts.NoiseModel(*np.array([[[1], [-1]], [[1], [-0.8]]])),
    )
    found, _ = running.run(chosen, errors, np.array([0, 20]), running.no_state(chosen, 1), noise)
    assert_allclose(found[0, -1], scores[abs(scores).argmax()])


@pytest.mark.parametrize(
    ("interval", "theta", "delta", "output", "adjustment"),
    [(1, 0.5, 0.8, 1, 10.25), (2, 0.38, 0.64, 1.32, 5.50), (4, 0.27, 0.41, 1.87, 3.35)],
)
def test_a15_2_sampling_less_often(interval, theta, delta, output, adjustment):
    """At 4 the book's variances are 2.17 and 3.84, but its equation A15.2.6 makes the first 0.5 / 0.27."""
    noise, plant = (control.sampled(model, interval) for model in (ima(0.5), Dynamics(inertia=0.8)))
    assert_allclose([-noise.ma[0], plant.inertia[0]], [theta, delta], atol=0.005)
    assert_allclose(-noise.ma[0] * noise.sigma2, 0.5)
    scheme = control.minimum_variance(noise, plant)
    assert_allclose(scheme[1:3], [output, adjustment], rtol=0.02)
    lam, inertia = 1 + noise.ma[0], 0.8**interval
    assert_allclose(scheme.adjustment_variance, noise.sigma2 * lam**2 * (1 + inertia**2) / (1 - inertia) ** 2)
    assert_allclose(scheme.controller.gains()[:2], [-lam * inertia / (1 - inertia), -lam])


def test_a15_2_constraining_instead():
    scheme = control.constrained(ima(0.5), Dynamics(inertia=0.8), output_variance=1.05)
    assert_allclose(scheme.controller.adjustments, [0.40, -0.09], atol=0.005)
    assert_allclose([scheme.controller.errors.sum(), scheme.adjustment_variance], [-0.28, 2.26], rtol=0.02)
