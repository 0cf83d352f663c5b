"""Loaded by every process of a test's server. It holds the reading of a run at a gate.

A test can then act while a real job is midway, whatever the machine's speed. See `Gate`.
"""

import os
import time
from pathlib import Path

from boldscope.compute.study.store import Store

_gate, _get = Path(os.environ["TEST_GATE"]), Store.get


def _get_at_gate(store, key, compute, progress):
    def held(report):
        with (_gate / "arrivals").open("a") as arrivals:
            print(os.getpid(), file=arrivals)
        while not (_gate / "open").exists():
            if not (_gate / "deaf").exists():
                report(0.4, "Held at the gate")
            time.sleep(0.05)
        return compute(report)

    return _get(store, key, held if key.startswith("run-") else compute, progress)


Store.get = _get_at_gate
