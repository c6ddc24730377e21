"""What jarima raises and warns."""


class InputError(ValueError):
    """Input or a request that is refused. The message names the cause and a remedy."""


class SeriesWarning(UserWarning):
    """One summary for a whole batch, of the series whose status is not `ok`."""
