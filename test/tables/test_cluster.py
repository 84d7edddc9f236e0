"""A real Dask scheduler and workers, each a process that listens on 127.0.0.1 only."""

import json
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
from command_line import hj_safety, refusal
from site_classes import write_map, write_site
from tiny_classes import GRID, contents, write_class, write_game

from hj_safety import InputError, generate
from hj_safety.tables import generation, workers
from hj_safety.tables.site.solver import SiteSolver, measure_room
from hj_safety.tables.site.tiles import settle_tile

distributed = pytest.importorskip("distributed", reason="needs the `cluster` extra")

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self, workers):
        card = self.folder / "scheduler.json"
        self._run("scheduler", "--port", "0", "--scheduler-file", card)
        deadline = time.monotonic() + 60
        while not (card.exists() and card.read_text().strip().endswith("}")):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        self.address = json.loads(card.read_text())["address"]
        for _ in range(workers):
            self._run("worker", self.address, "--no-nanny", "--nthreads", "1")
        if workers:
            with distributed.Client(self.address) as client:
                client.wait_for_workers(workers, timeout=60)

    def _run(self, role, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments, *LOOPBACK]
        self.processes.append(subprocess.Popen(command, cwd=self.folder))


@pytest.fixture
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    for process in cluster.processes:
        process.kill()
        process.wait()


@pytest.fixture
def sweep(tmp_path):
    return write_class(tmp_path, "many", range(30), GRID | {"refinement": 2})


def kill_midway(monkeypatch, process):
    """Kill a process once six slices have arrived. Returns the list of all that arrive."""
    save, arrived = generation._save, []

    def saving(*arguments):
        save(*arguments)
        arrived.append(arguments[2])
        if len(arrived) == 6:
            process.kill()
            process.wait()

    monkeypatch.setattr(generation, "_save", saving)
    return arrived


def test_losing_a_worker_changes_nothing(cluster, sweep, tmp_path, monkeypatch):
    local = generate(sweep, tmp_path / "local.h5")
    cluster.start(workers=2)
    kill_midway(monkeypatch, cluster.processes[1])
    monkeypatch.setattr(workers.ThreadPoolExecutor, "submit", only_measuring())
    remote = generate(sweep, tmp_path / "remote.h5", scheduler=cluster.address)
    assert [process.poll() for process in cluster.processes] == [None, -9, None]
    assert remote.read_bytes() == local.read_bytes()


@pytest.mark.long
def test_a_site_is_solved_by_workers_that_lack_its_map(cluster, tmp_path, monkeypatch):
    free = np.ones((50, 500), bool)
    free[20:30, 40:460] = False
    site = write_site(tmp_path, write_map(tmp_path, free), target=[{"x": [0, 1]}])
    local = generate(site, tmp_path / "local.h5")
    cluster.start(workers=2)
    solve = SiteSolver.solve

    def without_the_map(solver):
        hidden = (tmp_path / "map.png").rename(tmp_path / "hidden")
        table = solve(solver)
        hidden.rename(tmp_path / "map.png")
        return table

    monkeypatch.setattr(SiteSolver, "solve", without_the_map)
    monkeypatch.setattr(workers.ThreadPoolExecutor, "submit", only_measuring())
    remote = generate(site, tmp_path / "remote.h5", scheduler=cluster.address)
    assert remote.read_bytes() == local.read_bytes()


def only_measuring():
    submit = workers.ThreadPoolExecutor.submit

    def checked(executor, function, *arguments, **options):
        assert function is not generation._solve, "a slice was solved locally"
        assert function not in (measure_room, settle_tile), "a tile was solved locally"
        return submit(executor, function, *arguments, **options)

    return checked


@pytest.mark.long
def test_losing_the_scheduler_is_an_error_and_the_work_is_kept(
    cluster, sweep, tmp_path, monkeypatch
):
    local = generate(sweep, tmp_path / "local.h5")
    cluster.start(workers=1)
    arrived = kill_midway(monkeypatch, cluster.processes[0])
    with pytest.raises(InputError, match=r"Dask cluster at .* failed"):
        generate(sweep, tmp_path / "remote.h5", scheduler=cluster.address)
    assert contents(generate(sweep, tmp_path / "remote.h5")) == contents(local)
    assert sorted(arrived) == list(range(30))


def test_a_scheduler_without_workers_is_an_error(cluster, sweep, tmp_path, monkeypatch):
    cluster.start(workers=0)
    monkeypatch.setattr(workers, "WORKER_SECONDS", 0.2)
    with pytest.raises(InputError, match="workers"):
        generate(sweep, tmp_path / "remote.h5", scheduler=cluster.address)


@pytest.mark.long
@pytest.mark.parametrize("listens", [False, True], ids=["refusing", "silent"])
def test_an_unreachable_scheduler_is_one_line(sweep, tmp_path, listens):
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if listens:
            own.listen()
        address = f"tcp://127.0.0.1:{own.getsockname()[1]}"
        done = hj_safety("generate", sweep, "-o", tmp_path / "a.h5", "--scheduler", address)
    assert f"no Dask scheduler answers at {address}" in refusal(done)


@pytest.mark.long
def test_a_cluster_solves_a_game_as_this_machine_does(cluster, tmp_path):
    game = write_game(tmp_path, "game")
    cluster.start(workers=1)
    there = generate(game, tmp_path / "there.h5", scheduler=cluster.address)
    assert contents(there) == contents(generate(game, tmp_path / "here.h5", jobs=1))
