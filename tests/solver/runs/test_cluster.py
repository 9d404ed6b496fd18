"""Solves on a real Dask scheduler, with worker processes on loopback."""

import os
import shutil
import signal
import tempfile
import threading
from collections import Counter
from types import SimpleNamespace

import pytest
from distributed import Client, LocalCluster

from archive.base.errors import FrametieError
from archive.formats.kernels import INSTALLED, describe_kernel
from archive.reference.ephemerides import register_kernel
from solver.runs.execute import batch_cache, batches
from solver.runs.execute import cluster as on_dask
from solver.runs.execute.cluster import dask_cluster
from solver.runs.prepare.software import SOURCE_HASH
from solver.runs.solve import solve
from solver.runs.store.staging import Stage
from solver.runs.store.storing import LEAST_BATCHES_STAGED
from solver.spec.definition import load_spec

SPEC = load_spec("simulated/demo")


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        processes=True,
    ) as started:
        yield started


def sigmas_apart(a, b):
    return max(abs(a.parameters[n].value - q.value) / q.sigma for n, q in b.parameters.items())


@pytest.mark.parametrize("disk", ["roomy", "nearly full", "missing"])
def test_small_batches_give_the_same_run_and_are_read_again_only_without_room(
    db, monkeypatch, tmp_path, disk
):
    whole = solve(db.engine, SPEC)
    monkeypatch.setattr(batches, "BATCH_OBSERVATIONS", 400)
    monkeypatch.setattr(batch_cache, "OBSERVATIONS_IN_MEMORY", 1)
    monkeypatch.setattr(
        tempfile, "tempdir", str(tmp_path / "no" if disk == "missing" else tmp_path)
    )
    if disk == "nearly full":
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1000))
    read, load = Counter(), batches.load_observations

    def counted(*arguments):
        read[arguments[-1].orbits.bodies[0]] += 1
        return load(*arguments)

    monkeypatch.setattr(batches, "load_observations", counted)
    in_batches = solve(db.engine, SPEC)
    assert len(read) > 2
    assert max(read.values()) == (1 if disk == "roomy" else in_batches.iterations + 1)
    assert not list(tmp_path.iterdir())
    assert sigmas_apart(whole, in_batches) < 1e-6
    assert (in_batches.equations, in_batches.rejected) == (whole.equations, whole.rejected)


def test_a_worker_reads_a_batch_once_and_keeps_nothing_afterwards(db, cluster, monkeypatch):
    monkeypatch.setattr(batches, "BATCH_OBSERVATIONS", 400)

    def count_reads():
        load, batches.reads = batches.load_observations, []

        def counted(*arguments):
            batches.reads.append(arguments[-1].orbits.bodies[0])
            return load(*arguments)

        batches.load_observations = counted

    with Client(cluster, set_as_default=False) as client:
        client.run(count_reads)
        with dask_cluster(cluster.scheduler_address, db.url) as on:
            assert solve(db.engine, SPEC, cluster=on).iterations > 2
            assert any(client.run(lambda: len(on_dask._KEPT)).values())
        assert not any(client.run(lambda: len(on_dask._KEPT)).values())
        reads = client.run(lambda: batches.reads).values()
    assert len(set().union(*reads)) >= LEAST_BATCHES_STAGED
    assert all(len(own) == len(set(own)) for own in reads)


@pytest.mark.parametrize("during", ["Iteration 2", "Storing"])
def test_a_worker_that_is_killed_changes_no_number(db, archive, cluster, monkeypatch, during):
    monkeypatch.setattr(batches, "BATCH_OBSERVATIONS", 400)
    local = solve(db.engine, SPEC)

    def die_after_writing():
        write = Stage.write
        Stage.write = lambda *given: write(*given) and os.kill(os.getpid(), signal.SIGKILL)

    with (
        Client(cluster, set_as_default=False) as client,
        dask_cluster(cluster.scheduler_address, db.url) as on,
    ):
        client.wait_for_workers(2, timeout=120)  # a killed one is started again
        pids = client.run(os.getpid)
        address = next(iter(pids))

        def kill_one(progress):
            if progress.startswith(during) and during == "Storing":
                client.run(die_after_writing, workers=[address])
            elif progress.startswith(during):  # all of them, so that new ones must finish
                for pid in pids.values():
                    threading.Timer(0.05, os.kill, [pid, signal.SIGKILL]).start()

        remote = solve(db.engine, SPEC, kill_one, cluster=on)
        assert address not in client.nthreads()
    assert remote.parameters == local.parameters
    assert (remote.covariance == local.covariance).all()
    for table in (archive.orbits, archive.residuals):
        assert table(remote).to_pandas().equals(table(local).to_pandas())


def test_the_command(cli, cluster):
    assert (
        cli("solve", "simulated/demo", "--scheduler", cluster.scheduler_address, "--json")["state"]
        == "converged"
    )


def test_a_worker_checks_the_kernel_by_its_hash(db, cluster, tmp_path):
    path = shutil.copy(INSTALLED["de200"], tmp_path / "own.bsp")
    with db.engine.begin() as connection:
        register_kernel(
            connection,
            describe_kernel("own", path, INSTALLED["de200"].with_suffix(".constants.json")),
        )

    class ChangingTheKernel:
        def batches(self, job):
            with path.open("ab") as file:
                file.write(b"\0")
            return on.batches(job)

    with (
        dask_cluster(cluster.scheduler_address, db.url) as on,
        pytest.raises(FrametieError, match="its hash differs"),
    ):
        solve(db.engine, load_spec("simulated/demo", "own"), cluster=ChangingTheKernel())


def test_workers_must_have_the_source_that_the_run_records(db, cluster, monkeypatch):
    with dask_cluster(cluster.scheduler_address, db.url) as on:
        assert f"source {SOURCE_HASH}" in solve(db.engine, SPEC, cluster=on).software
        monkeypatch.setattr("solver.runs.execute.cluster.SOURCE_HASH", "edited")
        with pytest.raises(FrametieError, match=f"A worker has .* {SOURCE_HASH}, but .* edited"):
            solve(db.engine, SPEC, cluster=on)
    with (
        pytest.raises(FrametieError, match=r"The worker at tcp://127\.0\.0\.1:\d+ has frametie"),
        dask_cluster(cluster.scheduler_address, db.url),
    ):
        pass
