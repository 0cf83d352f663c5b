"""Seeded damage to a file, for the tests of readers."""

import numpy as np

from boldscope.compute.errors import InputError


def read_damaged(path, read, n_trials=60):
    """Cut and scramble a file. Give what was still read; a refusal must name the file."""
    rng, sound = np.random.default_rng(0), path.read_bytes()
    results, refusals = [], []
    for trial in range(n_trials):
        raw = bytearray(sound[: rng.integers(1, len(sound))] if trial % 3 == 0 else sound)
        for at in rng.integers(len(raw), size=trial % 3 * 2):
            raw[at] = rng.choice(list(b"\0\xff\x7f\n\t -9e"))
        path.write_bytes(raw)
        try:
            results.append(read(path))
        except InputError as error:
            refusals.append(str(error))
    assert refusals
    assert [message for message in refusals if path.name not in message] == []
    return results
