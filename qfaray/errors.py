"""Failures that users are told about in words, without a traceback."""


class QfarayError(Exception):
    """A failure whose message says what went wrong. The command line exits with 1."""


class InputError(QfarayError, ValueError):
    """A file, table or option cannot be used. The command line exits with 2."""
