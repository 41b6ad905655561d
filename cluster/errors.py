"""Why work on a cluster stops."""


class ClusterError(RuntimeError):
    """The work cannot go on. The message gives the cause, so it needs no traceback of the driver."""
