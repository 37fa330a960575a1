"""The monitor as a Ray actor."""

from qfaray.engine.monitoring import monitor
from qfaray.store import retries
from qfaray.store.documents import Document

_WAITING_SECONDS = 5.0


class Monitor(monitor.Monitor):
    def check(self, request: monitor.Request) -> Document:
        """Leaves a longer outage to the driver, which can warn of it and can be interrupted."""
        with retries.at_most(_WAITING_SECONDS):
            return super().check(request)
