"""Run the benchmarks named on the command line, or all of them."""

import pkgutil
import sys
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_info

from benchmarks.harness import event_related_scan

names = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
source = event_related_scan().source
print(f"Data: {'the simulated demo' if source.simulation else source.subject}")
for pool in threadpool_info():
    if pool["user_api"] == "blas":
        print(f"BLAS: {pool['prefix']} {pool.get('architecture')}, {pool['num_threads']} threads")
for name in sys.argv[1:] or names:
    module = None if name.startswith("_") else import_module(f"benchmarks.{name}")
    for line in getattr(module, "compare", tuple)():
        print(line, flush=True)
