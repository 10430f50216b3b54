"""The root of every expected failure."""


class DdrepError(Exception):
    """An expected failure. The message names the cause and the remedy."""


class ExcitationError(DdrepError):
    """The data are well formed, but too little happens in them to learn from."""


class ControlError(DdrepError):
    """The model is well formed, but no stabilising controller could be found for it."""
