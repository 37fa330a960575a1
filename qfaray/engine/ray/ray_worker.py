"""The worker as a Ray actor. Each actor imports this module, so it imports little."""

import gc

import ray

from qfaray.engine.workers import worker


class Worker(worker.Worker):
    def __init__(self) -> None:
        super().__init__()
        gc.set_threshold(50_000)  # the imports to come make many objects and no garbage

    def host(self) -> str:
        return ray.util.get_node_ip_address()
