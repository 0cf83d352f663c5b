"""What other processes do to a store in its tests."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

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


def holders_at_once(ledger, n_rounds):
    """Have threads fight over a lock, and give the numbers of holders that its holders saw."""
    inside, seen = [], set()

    def contend():
        for _ in range(n_rounds):
            while not (lock := ledger.try_lock("contested")):
                time.sleep(0.001)
            inside.append(1)
            seen.add(ledger.is_locked("contested") and len(inside))
            inside.pop()
            lock.release()

    with ThreadPoolExecutor(6) as pool:
        for contender in [pool.submit(contend) for _ in range(6)]:
            contender.result()
    return seen


class _Stalling(dict):
    def items(self):
        threading.Event().wait()


def stall_while_writing(folder):
    Store(folder).get("half-1", lambda _: (np.arange(3), _Stalling()), silent)
