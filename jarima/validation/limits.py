"""Sizes past which a request is refused at once, set well above real use."""

MAX_LENGTH = 10_000_000  # steps in one series, gaps included
MAX_SEASON = 10_080  # a week of minutes
MAX_HORIZON = 100_000

# One gap longer than the rest of its series is taken for a mistyped stamp past either of these.
MAX_GAP_STEPS = 5_000
MAX_GAP_YEARS = 50
MAX_ABSENT_ROWS = 50_000_000  # gaps filled in one table, beyond four for each row that it has
MAX_TEXT_BYTES = 4 << 30  # a compressed file, once unpacked

MAX_ORDER = 30  # p or q
MAX_SEASONAL_ORDER = 10  # P or Q
MAX_DIFFERENCES = 3  # d or D
MAX_STATE = 3_000  # the longest lag of a model, plus one
MAX_HARMONICS = 200  # of one Fourier period
MAX_WINDOWS = 10_000  # of a backtest
MAX_VARIABLES = 12  # of one system
MAX_CATEGORIES = 100  # of one regressor
MAX_ALL_CATEGORIES = 1_000  # of all regressors together; a fit's time grows with their cube
MAX_HOLIDAY_COLUMNS = 400  # of all the regions in one table
MAX_OPENING_HOURS = 2_000  # different ones in a table; past that, all series keep the table's
MAX_PARTITIONS = 999_999
MAX_OUTPUT_ROWS = 1_000_000_000  # of one forecast, simulation or backtest

DIAGNOSTIC_ALPHA = 0.01  # the p-value below which a fit is listed as failing its checks

DEVICES = ("auto", "cpu", "gpu", "tpu")
PRECISIONS = ("float64", "float32")
