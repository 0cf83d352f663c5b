"""Work for another process, which can be told to fail or to die."""

import os


def answer_or_die(run_id):
    if run_id == "die":
        os._exit(9)
    return {"computed": 1 // (run_id != "raise"), "failed": {}, "pid": os.getpid()}
