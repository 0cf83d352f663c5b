"""How many cores an analysis may use."""

import os


def n_cores() -> int:
    """Count the cores given to this process, at most ``OMP_NUM_THREADS`` where that is set."""
    given = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(given or 1, int(asked)) if asked.isdecimal() else given or 1)
