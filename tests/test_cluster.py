import socket
import subprocess
import sys

import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

import gtlib
from gtlib import views


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A real scheduler and two worker processes, with nothing to restart a worker that dies."""
    folder = tmp_path_factory.mktemp("dask")
    quiet = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=0, host="127.0.0.1", **quiet) as scheduler:
        address = scheduler.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--nthreads=1", "--host=127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address=127.0.0.1:0", f"--local-directory={folder}"]
        workers = [subprocess.Popen(command) for _ in range(2)]
        try:
            with Client(address, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
            yield address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_the_table_survives_the_death_of_a_worker(cluster):
    address, workers = cluster
    options = {"population": 25, "replicates": 12, "methods": ["sterrett", "sterrett_any"]}
    killed_at = []

    def kill_one(share, note):
        if share >= 0.25 and not killed_at:
            workers[0].kill()
            killed_at.append(share)

    with gtlib.cluster_executor(address) as executor:
        spread = gtlib.simulation_study(
            [0.02, 0.1], executor=executor, progress=kill_one, **options
        )
    assert killed_at == [0.25]
    local = gtlib.simulation_study([0.02, 0.1], progress=False, **options)
    assert_frame_equal(spread, local, check_exact=True)


def test_the_notebooks_explorer_takes_the_address(cluster):
    remote = views.study_explorer([0.1], replicates=5, scheduler=cluster[0]).result.replicates
    assert_frame_equal(remote, gtlib.simulation_study([0.1], replicates=5, progress=False))


def test_an_unreachable_scheduler_is_named():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(ValueError, match=f"Cannot reach a Dask scheduler at '{address}'"):
            views.study_explorer([0.1], scheduler=address)
