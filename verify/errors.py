"""Errors that reach a user as one line."""


class InputError(ValueError):
    """A name, flag, value or file that cannot be used. The message names the cause and the fix."""


class Unavailable(Exception):
    """For an adapter to raise when its server or device is at fault. The verdict is then ``error``."""


class CannotRunError(Exception):
    """A check cannot go on, and nothing has been shown about the guarantee. Its verdict is ``error``."""

    def __init__(self, message: str, traceback: str = "") -> None:
        super().__init__(message, traceback)
        self.message, self.target_traceback = message, traceback

    def __str__(self) -> str:
        return self.message
