"""Batches on a real Dask scheduler and workers, each a process of its own on loopback."""

import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from functools import partial
from types import SimpleNamespace

import pytest

from tilerender import TilerenderError

distributed = pytest.importorskip("distributed")
cluster = pytest.importorskip("tilerender.batch.cluster")

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@contextmanager
def dask(program, *arguments):
    command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *LOOPBACK, *arguments]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def running(folder, threads):
    """Start a scheduler, and a worker with each of these numbers of threads."""
    file = folder / "scheduler.json"
    with ExitStack() as stack:
        scheduler = stack.enter_context(dask("scheduler", "--port", "0", "--scheduler-file", file))
        options = "--scheduler-file", file, "--no-nanny", "--local-directory", folder, "--nthreads"
        workers = [stack.enter_context(dask("worker", *options, str(n))) for n in threads]
        deadline = time.monotonic() + 120
        while not (file.exists() and file.read_text().endswith("}")):
            assert time.monotonic() < deadline and scheduler.poll() is None
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            if workers:
                client.wait_for_workers(len(workers), timeout=120)
        yield SimpleNamespace(address=address, scheduler=scheduler, workers=workers)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with running(tmp_path_factory.mktemp("dask"), [2]) as started:
        yield started


@pytest.fixture
def on(batch):
    return lambda started: partial(batch, workers=None, scheduler=started.address)


@contextmanager
def patched(started, target, value):
    """Replace an attribute in the workers."""

    def begin(dask_worker):
        from unittest.mock import patch

        dask_worker.patch = patch(target, value)
        dask_worker.patch.start()

    with distributed.Client(started.address, set_as_default=False) as client:
        client.run(begin)
        try:
            yield
        finally:
            client.run(lambda dask_worker: dask_worker.patch.stop())


def test_killed_worker_loses_and_doubles_no_view(
    batch, on, model, models, tmp_path, out, manifest, contents, versions
):
    for number in range(24):
        model(f"{number}.obj", 1 + number)
    settings = {"views": 20, "outputs": "depth"}
    batch(models, tmp_path / "local", **settings)
    at_the_kill = {}
    with running(tmp_path, [1, 1]) as started:

        def kill(done, total):
            if done >= 80 and not at_the_kill:
                started.workers[0].kill()
                at_the_kill.update(versions(out))

        result = on(started)(models, out, progress=kill, **settings)
    pictures = {path: version for path, version in at_the_kill.items() if path.suffix == ".png"}
    assert 80 <= len(pictures) < 480
    assert pictures.items() < versions(out).items()
    assert (result.rendered, result.failed) == (480, {})
    assert len({(view["source"], view["view"]) for view in manifest()["views"]}) == 480
    assert contents(out) == contents(tmp_path / "local")


def test_threads_give_the_same_files_warnings_and_failures(
    batch, on, shared, model, models, tmp_path, out, contents
):
    for number in range(6):
        path = model(f"{number}.obj", 1 + number)
        path.write_text(f"mtllib {number}.mtl\n{path.read_text()}")
    model("broken.obj").write_text("f 1 2 3")
    with pytest.warns(UserWarning) as here:
        batch(models, tmp_path / "local", views=10)
    with pytest.warns(UserWarning) as there:
        result = on(shared)(models, out, views=10)
    assert list(result.failed) == [str(models / "broken.obj")]
    assert sorted(str(w.message) for w in there) == sorted(str(w.message) for w in here)
    assert contents(out) == contents(tmp_path / "local")


@pytest.mark.parametrize(
    ("target", "value", "message"),
    [
        ("tilerender.__version__", "0.0.1", "runs tilerender 0.0.1"),
        ("os.path.exists", lambda _: False, "does not see the output folder"),
        ("tempfile.TemporaryFile", lambda **_: open("/", "w"), "cannot write to"),  # noqa: SIM115
        ("os.access", lambda *_: False, r"cannot read '.*a\.obj'"),
    ],
)
def test_unfit_worker_is_named_before_any_work(
    on, shared, model, out, contents, target, value, message
):
    expected = pytest.raises(TilerenderError, match=f"the worker at tcp://127.0.0.1:.* {message}")
    with patched(shared, target, value), expected:
        on(shared)(model("a.obj"), out)
    assert list(contents(out)) == ["manifest.json"]


def test_unreachable_scheduler(batch, model, models, out, manifest, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_S", 0.5)
    batch(model("a.obj"), out)
    model("b.obj")
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        with pytest.raises(TilerenderError, match=f"cannot reach a Dask scheduler at '{address}'"):
            batch(models, out, workers=None, scheduler=address)
        with pytest.raises(TilerenderError, match="unknown address scheme"):
            batch(models, out, workers=None, scheduler=address.replace("tcp", "tpc"))
    assert len(manifest()["views"]) == 2


def test_scheduler_with_no_workers(on, model, tmp_path, out, monkeypatch):
    monkeypatch.setattr(cluster, "NO_WORKERS_S", 0.1)
    with running(tmp_path, []) as started, pytest.raises(TilerenderError, match="no workers"):
        on(started)(model("a.obj"), out)


def test_scheduler_lost_part_way(on, model, models, tmp_path, out, manifest, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_S", 2)
    for number in range(30):
        model(f"{number}.obj")
    with running(tmp_path, [1]) as started, pytest.raises(TilerenderError, match="lost the Dask"):
        on(started)(models, out, progress=lambda done, _: done and started.scheduler.kill())
    assert 2 <= len(manifest()["views"]) < 60
