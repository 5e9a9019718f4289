"""What the store's tests have other processes do."""

import threading

from worker.options import RunOptions
from worker.store import open_store


def open_with_others(url, barrier):
    barrier.wait()
    open_store(url).runs.add(board="team", name="team", trigger="command", options=RunOptions())


def hold_forever(url, name):
    with open_store(url).leases.hold(name, 3600):
        threading.Event().wait()
