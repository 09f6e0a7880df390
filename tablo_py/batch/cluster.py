"""Run tasks on a Dask cluster, whose workers share no files with us."""

from __future__ import annotations

import functools
import uuid
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from typing import Any

from tablo_py.batch.packing import Task
from tablo_py.batch.running import Receiver, Runner
from tablo_py.batch.store import Failure, Outcome, release
from tablo_py.errors import TabloError


def run_on_cluster(
    packed: bytes,
    tasks: Sequence[Task],
    address: str,
    receive: Receiver,
    progress: Callable[[str], None],
) -> None:
    with _connect(address) as client:
        from distributed import as_completed

        if not client.nthreads():
            progress(f"Waiting for workers to join {address}")
        with warnings.catch_warnings():
            # As a task, not scattered data, the parcel outlives every worker that holds it.
            warnings.filterwarnings("ignore", "Sending large graph")
            parcel = client.submit(bytes, packed, key=f"tablo-py-inputs-{uuid.uuid4().hex}")
        run = functools.partial(_run, release())
        futures = client.map(run, tasks, packed=parcel, key="tablo-py-run", pure=False)
        waiting = dict(zip(futures, tasks, strict=True))
        for future in as_completed(futures, loop=client.loop):
            receive(waiting.pop(future), _outcome(future))
            future.release()  # or Dask would solve it again if its worker were lost


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        fix = "Install it: pip install 'tablo-py[dask]'"
        raise TabloError("A cluster needs Dask, which is not installed.", fix=fix) from None
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        fix = "Give the address that `dask scheduler` prints, as in tcp://HOST:8786."
        raise TabloError(f"Cannot reach a scheduler at {address}: {error}", fix=fix) from None


def _outcome(future: Any) -> Outcome:
    from distributed import KilledWorker

    try:
        outcome: Outcome = future.result()
    except KilledWorker:
        return Failure("Every worker that took this run died. They may be short of memory.")
    except CancelledError:
        return Failure("The cluster dropped this run, or the scheduler was lost.")
    except Exception as error:  # Dask passes on whatever went wrong on its side
        return Failure(f"The cluster could not do this run: {error!r}")
    return outcome


def _run(client_release: str, task: Task, packed: bytes) -> Outcome:
    if release() != client_release:
        return Failure(f"A worker has tablo-py {release()}, but the client has {client_release}.")
    return _runner(packed).run(task)


_runner = functools.lru_cache(maxsize=1)(Runner)
