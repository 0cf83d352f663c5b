"""Run the benchmarks named on the command line, or all but the long evaluations."""

import pkgutil
import sys
import time
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_info, threadpool_limits

from benchmarks.harness import event_related_scan
from boldscope.compute.cores import n_cores

_ONLY_BY_NAME = ("accuracy_", "cohort_memory", "discovery", "hcp", "load", "prediction", "scale")


def main(asked: list[str]) -> None:
    """Print the data and the threads in use, then each comparison as it ends."""
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    known = [module.name for module in modules if module.name not in ("__main__", "harness")]
    if unknown := [name for name in asked if name not in known]:
        raise SystemExit(f"There is no benchmark {unknown[0]!r}. Choose from {', '.join(known)}.")
    names = asked or [name for name in known if not name.startswith(_ONLY_BY_NAME)]
    threadpool_limits(n_cores())
    source = event_related_scan().source
    print(f"Data: {'the simulated demo' if source.simulation else source.subject}")
    for pool in threadpool_info():
        if pool["user_api"] == "blas":
            kernel = f"{pool['prefix']} {pool.get('architecture')}"
            print(f"BLAS: {kernel}, {pool['num_threads']} threads", flush=True)
    for name in names:
        start, module = time.perf_counter(), import_module(f"benchmarks.{name}")
        if not hasattr(module, "compare"):
            if asked:
                raise SystemExit(f"Run this one as: python -m benchmarks.{name}")
            continue
        with threadpool_limits(n_cores()):  # again, for the pools that a peer has just loaded
            for line in module.compare():
                print(line, flush=True)
        print(f"  ({name} took {time.perf_counter() - start:.0f} s)", flush=True)
    if not asked:
        print(f"Run only when named: {', '.join(name for name in known if name not in names)}")


if __name__ == "__main__":
    main(sys.argv[1:])
