"""Getting a model's files to workers that share no disk with the client."""

import shutil
import uuid
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from lvcsr.errors import LvcsrError
from lvcsr.jobs.run.bundles import Bundle, received_folder

if TYPE_CHECKING:
    from distributed import Client

_CHUNK_BYTES = 16 << 20
_KEPT_BUNDLES = 12  # on a worker's machine; the least recently used go


def send(client: "Client", worker: str, bundle: Bundle) -> None:
    """Copy a bundle into the cache of a worker's machine, unless it can be found there."""
    if client.run(bundle.locate, workers=[worker])[worker]:
        return
    if bundle.locate() != bundle.root / bundle.entry:
        raise LvcsrError(f"{bundle.root / bundle.entry} changed during the run. Run it again.")
    delivery = f".{uuid.uuid4().hex}"
    for name in bundle.names:
        with open(bundle.root / name, "rb") as stream:
            while True:
                chunk = stream.read(_CHUNK_BYTES)
                client.run(_receive, f"{delivery}/{name}", chunk, workers=[worker])
                if len(chunk) < _CHUNK_BYTES:
                    break
    client.run(_accept, delivery, bundle.digest, workers=[worker])


def _receive(name: str, chunk: bytes) -> None:
    path = received_folder() / name
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(path, "ab") as stream:
            stream.write(chunk)
    except OSError as error:
        shutil.rmtree(received_folder() / Path(name).parts[0], ignore_errors=True)
        raise LvcsrError(
            f"a worker cannot store the model in {received_folder()}: {error.strerror}. "
            "Free some space there, or set LVCSR_CACHE for the workers."
        ) from None


def _accept(delivery: str, digest: str) -> None:
    store = received_folder()
    shutil.rmtree(store / digest, ignore_errors=True)  # what is left of an earlier copy
    (store / delivery).rename(store / digest)
    with suppress(OSError):
        by_age = sorted(
            filter(Path.is_dir, store.iterdir()), key=lambda entry: entry.stat().st_mtime
        )
        for stale in by_age[:-_KEPT_BUNDLES]:
            shutil.rmtree(stale)
