import os
import signal
import socket

import pytest
from distributed import Client, LocalCluster

import triage
from tests import command
from tests.national_studies import national_study
from tests.reference import STUDIES
from triage import cluster


def local_cluster(workers):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        silence_logs=50,
    )


def test_a_cluster_that_loses_a_worker_gives_the_local_numbers():
    study, killed = national_study(12, most_patches=40), []
    local = triage.rank(study, cache=False).to_dict()
    with local_cluster(2) as servers, Client(servers, set_as_default=False) as client:
        process_ids = list(client.run(os.getpid).values())

        def kill_midway(label, done, total):
            if done == 3 and not killed:
                killed.append(process_ids[0])
                os.kill(process_ids[0], getattr(signal, "SIGKILL", signal.SIGTERM))

        ranking = triage.rank(study, scheduler=servers.scheduler_address, cache=False, progress=kill_midway)
    assert killed
    assert ranking.to_dict() == local


def test_an_unreachable_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held but not listening, so the connection is refused
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        outcome = command.triage("rank", STUDIES / "malleefowl", "--scheduler", address, "--no-cache")
    assert (outcome.status, outcome.out) == (2, "")
    assert f'No Dask scheduler answers at "{address}"' in outcome.err


def test_a_scheduler_with_no_workers_does_not_hang(monkeypatch):
    monkeypatch.setattr(cluster, "_WITHOUT_WORKERS_SECONDS", 0)
    with local_cluster(0) as servers, pytest.raises(triage.TriageError, match="no workers"):
        triage.rank(STUDIES / "malleefowl", scheduler=servers.scheduler_address, cache=False)


def test_a_scheduler_lost_midway_is_a_clear_error():
    with local_cluster(1) as servers, pytest.raises(triage.TriageError, match="was lost"):
        triage.rank(
            national_study(24, most_patches=10),
            scheduler=servers.scheduler_address,
            cache=False,
            progress=lambda label, done, total: done == 1 and servers.close(),
        )


def test_a_worker_with_other_code_refuses():
    with pytest.raises(triage.TriageError, match="another version"):
        cluster._on_worker("other code", b"")
