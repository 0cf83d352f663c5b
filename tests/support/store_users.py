"""What other processes do to a store in its tests."""

import threading
import time

import numpy as np

from boldscope.compute.progress import silent
from boldscope.compute.study.store import Store


def race(folder, ready, log):
    def compute(progress):
        with log.open("a") as file:
            print("computed", file=file)
        time.sleep(0.2)
        return np.arange(3)

    store = Store(folder)
    ready.wait()
    assert store.get("shared-1", compute, silent).tolist() == [0, 1, 2]


class _Stalling(dict):
    def items(self):
        threading.Event().wait()


def stall_while_writing(folder):
    Store(folder).get("half-1", lambda _: (np.arange(3), _Stalling()), silent)
