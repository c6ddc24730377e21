"""Describe, identify and check, for one series or a whole batch in the same call.

Functions take what `jarima.fit` takes, with its keywords. Given a fit, they work on its residuals.
"""

from jarima.analysis.checking.overviews import describe
from jarima.analysis.checking.portmanteau import box_pierce, ljung_box, mcleod_li, monti, pena_rodriguez
from jarima.analysis.checking.randomness import difference_sign, jarque_bera, rank_test, turning_point
from jarima.analysis.checking.residuals import residual_acf, score_test
from jarima.analysis.description.correlation import (
    acf,
    autocovariance,
    correlogram,
    inverse_acf,
    pacf,
    variogram,
)
from jarima.analysis.description.filters import difference, frequency_response, linear_filter
from jarima.analysis.description.long_memory import fractional_difference, log_periodogram
from jarima.analysis.description.powers import box_cox, range_mean, range_mean_power
from jarima.analysis.description.spectra import (
    ar_spectrum,
    cumulative_periodogram,
    periodogram,
    smoothed_spectrum,
)
from jarima.analysis.description.trends import decompose, exponential_trend, moving_average, polynomial_trend
from jarima.analysis.dynamics.process import Process, durbin_levinson, innovations_algorithm
from jarima.analysis.dynamics.sum_difference import component_spectra, isd_to_ma, ma_to_isd, minimal_cover
from jarima.analysis.dynamics.transfer_function import TransferFunction
from jarima.analysis.dynamics.unobserved import components, equivalent_arima
from jarima.analysis.dynamics.variances import volatility
from jarima.analysis.estimates.comparisons import information_criteria, overfit, parameter_change
from jarima.analysis.estimates.posteriors import posterior
from jarima.analysis.estimates.surfaces import surface
from jarima.analysis.identification.anomalies import outliers, without_outliers
from jarima.analysis.identification.cross_correlation import (
    ccf,
    cross_spectrum,
    impulse_estimates,
    input_check,
    prewhiten,
)
from jarima.analysis.identification.nonlinearity import arch_lm, keenan, transition_test, tsay
from jarima.analysis.identification.order_tables import canonical_correlations, extended_acf
from jarima.analysis.identification.unit_roots import adf, canova_hansen, kpss, needed_differences
from jarima.analysis.shared.results import TestResult
from jarima.analysis.vector.correlations import correlation_matrices, spectral_matrix, vector_portmanteau
from jarima.analysis.vector.dynamics import (
    error_covariances,
    implied_arima,
    implied_transfer,
    impulse_responses,
    variance_decomposition,
)
from jarima.analysis.vector.orders import (
    kronecker_indices,
    partial_autoregression,
    partial_canonical_correlations,
    var_orders,
)
from jarima.analysis.vector.process import VectorProcess
from jarima.analysis.vector.relations import granger_causality, johansen

__all__ = [
    "Process",
    "TestResult",
    "TransferFunction",
    "VectorProcess",
    "acf",
    "adf",
    "ar_spectrum",
    "arch_lm",
    "autocovariance",
    "box_cox",
    "box_pierce",
    "canonical_correlations",
    "canova_hansen",
    "ccf",
    "component_spectra",
    "components",
    "correlation_matrices",
    "correlogram",
    "cross_spectrum",
    "cumulative_periodogram",
    "decompose",
    "describe",
    "difference",
    "difference_sign",
    "durbin_levinson",
    "equivalent_arima",
    "error_covariances",
    "exponential_trend",
    "extended_acf",
    "fractional_difference",
    "frequency_response",
    "granger_causality",
    "implied_arima",
    "implied_transfer",
    "impulse_estimates",
    "impulse_responses",
    "information_criteria",
    "innovations_algorithm",
    "input_check",
    "inverse_acf",
    "isd_to_ma",
    "jarque_bera",
    "johansen",
    "keenan",
    "kpss",
    "kronecker_indices",
    "linear_filter",
    "ljung_box",
    "log_periodogram",
    "ma_to_isd",
    "mcleod_li",
    "minimal_cover",
    "monti",
    "moving_average",
    "needed_differences",
    "outliers",
    "overfit",
    "pacf",
    "parameter_change",
    "partial_autoregression",
    "partial_canonical_correlations",
    "pena_rodriguez",
    "periodogram",
    "polynomial_trend",
    "posterior",
    "prewhiten",
    "range_mean",
    "range_mean_power",
    "rank_test",
    "residual_acf",
    "score_test",
    "smoothed_spectrum",
    "spectral_matrix",
    "surface",
    "transition_test",
    "tsay",
    "turning_point",
    "var_orders",
    "variance_decomposition",
    "variogram",
    "vector_portmanteau",
    "volatility",
    "without_outliers",
]
