"""What jarima raises and warns."""


class InputError(ValueError):
    """Input or a request that is refused. The message names the cause and a remedy.

    Examples
    --------
    >>> import jarima
    >>> try:
    ...     jarima.forecast([3.0, 5.0, 4.0], 0)
    ... except jarima.InputError as error:
    ...     print(error)
    The horizon must be a whole number from 1 to 100,000; got 0.
    """


class LimitPassed(InputError):
    """A run did its work, and found more troubled series than `--fail-on` allows."""


class SeriesWarning(UserWarning):
    """One summary for a whole batch, of the series that had trouble.

    It counts, for example, the series whose status is not `ok`, or the windows that a backtest skipped.

    Examples
    --------
    >>> import warnings
    >>> import jarima
    >>> with warnings.catch_warnings(record=True, action="always", category=jarima.SeriesWarning) as caught:
    ...     fit = jarima.fit([5.0] * 20, "arima(0,1,1)")
    >>> print(caught[-1].message)
    1 of 1 series are not ok: 1 constant. The summary says why.
    """


class Outage(InputError):
    """A server, a shared folder or a cluster failed. Finished work is kept, for the same run to resume."""


class DiskFull(Outage, OSError):
    """A file could not be written for want of room."""
