"""A real Redis and two of the Procfile's workers, and what can go wrong with them."""

import os
import signal
from contextlib import ExitStack, closing
from types import SimpleNamespace
from urllib.parse import quote

import psutil
import pytest

from boldscope.app.deployment.redis_ledger import NO_REDIS
from boldscope.app.deployment.stores import store_for
from boldscope.app.deployment.tickets import LOST
from boldscope.app.settings import Settings
from boldscope.compute.study.store import DIED
from support import lab as labs
from support.lab import PASSWORD, eventually
from support.store_users import holders_at_once
from support.viewer import Viewer

HELD = "Held at the gate"


@pytest.fixture(scope="module")
def installation(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("cluster"), labs.free_port()
    gate, study = labs.Gate(folder / "gate"), labs.write_study(folder / "study")
    address, cache = f"redis://:{quote(PASSWORD)}@127.0.0.1:{port}/1", folder / "cache"
    settings = {"data": study, "cache": cache, "redis": address, "jobs": 1} | gate.environment
    with ExitStack() as stack:
        redis = stack.enter_context(labs.redis_server(folder, port))
        workers = [
            stack.enter_context(labs.running(labs.procfile("worker"), folder / name, **settings))
            for name in ("one.log", "two.log")
        ]
        web = stack.enter_context(labs.gunicorn(folder, workers=1, password=PASSWORD, **settings))
        store = stack.enter_context(closing(store_for(Settings(cache=cache, redis=address))))
        yield SimpleNamespace(**locals())


@pytest.fixture
def lab(installation):
    installation.store.clear()
    installation.gate.reset()
    yield installation
    installation.gate.open()


def worker_of(pid):
    return psutil.Process(pid).ppid()


def test_a_lock_in_redis_has_one_holder_at_a_time(lab):
    assert holders_at_once(lab.store.ledger, n_rounds=5) == {1}
    assert not lab.store.ledger.is_locked("contested")


def test_both_workers_take_jobs_and_a_cancelled_one_frees_its_worker(lab):
    viewer = Viewer(lab.web.address)
    first, second = (viewer.read(subject).reaches(HELD) for subject in ("01", "02"))
    assert set(map(worker_of, lab.gate.arrivals)) == {worker.pid for worker in lab.workers}
    unwanted = viewer.read("03").reaches("Waiting for a free worker")
    last = viewer.read("04")
    unwanted.cancel()
    first.cancel()
    last.reaches(HELD)
    lab.gate.open()
    assert (second.error(), last.error(), len(lab.gate.arrivals)) == ("", "", 3)
    assert viewer.feed("bold", subject="sub-04", signal="raw")["answer"]["drawn"]


def test_two_viewers_of_one_job_share_its_work(lab):
    jobs = [Viewer(lab.web.address, name).read("01").reaches(HELD) for name in ("Ada", "Ben")]
    lab.gate.open()
    assert ([job.error() for job in jobs], len(lab.gate.arrivals)) == (["", ""], 1)


def test_precompute_runs_on_the_workers_with_no_sqlite_on_the_disk(lab, boldscope, monkeypatch):
    monkeypatch.setenv("BOLDSCOPE_REDIS", lab.address)
    monkeypatch.setenv("BOLDSCOPE_CACHE", str(lab.cache))
    lab.gate.open()
    outcome = boldscope("precompute", lab.study, "--analysis", "quality")
    assert "4 of 4 runs done, 4 new results" in outcome.out
    assert len(lab.gate.arrivals) == 4
    assert set(map(worker_of, lab.gate.arrivals)) <= {worker.pid for worker in lab.workers}
    assert not (lab.cache / "status").exists()


def test_a_job_survives_a_restart_of_redis_and_is_done_once(lab):
    viewer = Viewer(lab.web.address)
    job = viewer.read("01").reaches(HELD)
    other = viewer.read("02").reaches(HELD)
    queued = viewer.read("03")
    lab.redis.kill()
    lab.redis.wait()
    assert job.error() == viewer.read("04").error() == NO_REDIS
    assert viewer.send("GET", "healthz").status_code == 503
    assert viewer.send("GET", "start").ok

    lab.stack.enter_context(labs.redis_server(lab.folder, lab.port))
    assert queued.error() == LOST
    eventually(lambda: job.poll() == other.poll() == (HELD, None))
    again = viewer.read("01")
    lab.gate.open()
    assert (job.error(), again.error(), len(lab.gate.arrivals)) == ("", "", 2)
    assert viewer.send("GET", "healthz").ok


def test_a_killed_worker_is_reported_and_the_other_takes_the_retry(lab):
    viewer = Viewer(lab.web.address)
    job = viewer.read("01").reaches(HELD)
    killed = worker_of(lab.gate.arrival())
    assert killed in [worker.pid for worker in lab.workers]
    os.killpg(killed, signal.SIGKILL)
    assert job.error() == DIED
    assert not viewer.feed("bold", subject="sub-01", signal="raw")["answer"]["drawn"]
    lab.gate.open()
    assert viewer.read("01").error() == ""
    assert worker_of(lab.gate.arrival(2)) != killed
    logs = "".join(process.log.read_text() for process in (lab.web, *lab.workers))
    assert "Job reading for Ada started" in logs
    assert PASSWORD not in logs
    assert quote(PASSWORD) not in logs
