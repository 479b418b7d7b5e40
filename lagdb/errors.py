"""The one error that is the user's to mend."""


class LagdbError(Exception):
    """Its message gives the cause and the remedy, and is shown without a traceback."""
