"""The one kind of error that is the user's to mend."""


class HeartwardError(Exception):
    """Bad usage, configuration or input. The message names the cause; a command prints it and exits 2."""
