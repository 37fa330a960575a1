"""The command line. It adds nothing that Python callers lack."""
