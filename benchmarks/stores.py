"""An S3 server on the loopback interface, and corpora packed as shards. Tests use them too."""

import io
import json
import os
import socket
import subprocess
import tarfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path

from lvcsr.utterance import Utterance

LOOPBACK = "127.0.0.1"
KEY, SECRET = "made-up-key", "made-up-secret-0123"


class Relay:
    """Stands before a server, counts the bytes that it sends, and can be stopped as it could."""

    def __init__(self, server_port: int) -> None:
        self._server_port, self._open = server_port, list[socket.socket]()
        self.port = self.bytes_sent = 0
        self._lock = threading.Lock()
        self.start()

    def start(self) -> None:
        self._listener = socket.create_server((LOOPBACK, self.port))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, args=[self._listener], daemon=True).start()

    def stop(self) -> None:
        """Refuse new connections, and break the open ones."""
        for each in [self._listener, *self._open]:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()
        self._open.clear()

    def _accept(self, listener: socket.socket) -> None:
        with suppress(OSError):
            while True:
                client, _ = listener.accept()
                server = socket.create_connection((LOOPBACK, self._server_port))
                self._open += [client, server]
                for ends in (client, server, False), (server, client, True):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._copy, args=ends, daemon=True).start()

    def _copy(self, source: socket.socket, sink: socket.socket, is_counted: bool) -> None:
        with suppress(OSError):
            while data := source.recv(1 << 20):
                with self._lock:
                    self.bytes_sent += len(data) * is_counted
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)


def _free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def s3_server(folder: Path) -> Iterator[Relay]:
    """MinIO, which must be on the PATH, with its data and its log in `folder`."""
    port = _free_port()
    settings = {"MINIO_ROOT_USER": KEY, "MINIO_ROOT_PASSWORD": SECRET, "HOME": str(folder)}
    settings |= dict.fromkeys(("MINIO_UPDATE", "MINIO_BROWSER", "MINIO_CALLHOME_ENABLE"), "off")
    command = ["minio", "server", folder / "data", "--quiet", "--address", f"{LOOPBACK}:{port}"]
    command += ["--console-address", f"{LOOPBACK}:{_free_port()}"]
    (folder / "data").mkdir(parents=True, exist_ok=True)
    with open(folder / "log", "w") as log:
        environment = {"PATH": os.environ["PATH"], **settings}
        server = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + 300
        while not _is_ready(port):
            if server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"minio did not start: {(folder / 'log').read_text()}")
            time.sleep(0.1)
        relay = Relay(port)
        yield relay
        relay.stop()
    finally:
        server.kill()
        server.wait()


def _is_ready(port: int) -> bool:
    with suppress(OSError), closing(HTTPConnection(LOOPBACK, port)) as connection:
        connection.request("GET", "/minio/health/cluster")
        return connection.getresponse().status == 200
    return False


def s3_environment(relay: Relay) -> dict[str, str]:
    """Made-up credentials, and no search for others, so that no other address is ever tried."""
    return {
        "AWS_ENDPOINT_URL": f"http://{LOOPBACK}:{relay.port}",
        "AWS_ENDPOINT_URL_S3": f"http://{LOOPBACK}:{relay.port}",
        "AWS_ACCESS_KEY_ID": KEY,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "BOTO_CONFIG": os.devnull,
        "no_proxy": LOOPBACK,
        "NO_PROXY": LOOPBACK,
    }


def upload(folder: Path, bucket: str) -> str:
    """Copy a folder into a new bucket of the server that the environment names."""
    import s3fs

    store = s3fs.S3FileSystem(skip_instance_cache=True)
    store.mkdir(bucket)
    files = (path for path in folder.rglob("*") if path.is_file())
    store.pipe({f"{bucket}/{path.relative_to(folder)}": path.read_bytes() for path in files})
    return f"s3://{bucket}"


def _labels(utterance: Utterance) -> dict[str, str]:
    return {"id": utterance.id, "speaker": utterance.speaker, "text": utterance.text}


def write_parquet(utterances: Sequence[Utterance], path: Path, group_rows: int = 100) -> None:
    """As Hugging Face's `datasets` embeds audio."""
    import pyarrow
    import pyarrow.parquet

    files = (Path(str(each.audio)) for each in utterances)
    audio = ({"audio": {"bytes": file.read_bytes(), "path": file.name}} for file in files)
    rows = [_labels(each) | cell for each, cell in zip(utterances, audio, strict=True)]
    path.parent.mkdir(parents=True, exist_ok=True)
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(rows), path, group_rows)


def write_tar(utterances: Sequence[Utterance], path: Path) -> None:
    """As WebDataset lays out its samples."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tarfile.open(path, "w:gz" if path.suffix == ".gz" else "w") as archive:
        for each in utterances:
            file, labels = Path(str(each.audio)), json.dumps(_labels(each)).encode()
            for suffix, data in (file.suffix, file.read_bytes()), (".json", labels):
                entry = tarfile.TarInfo(each.id + suffix)
                entry.size = len(data)
                archive.addfile(entry, io.BytesIO(data))


def write_files(utterances: Sequence[Utterance], manifest: Path) -> None:
    """Copies of the recordings, beside a manifest."""
    manifest.parent.mkdir(parents=True, exist_ok=True)
    rows = ["id\taudio\tspeaker\ttext\n"]
    for each in utterances:
        file = Path(str(each.audio))
        manifest.with_name(file.name).write_bytes(file.read_bytes())
        rows.append(f"{each.id}\t{file.name}\t{each.speaker}\t{each.text}\n")
    manifest.write_text("".join(rows))
