"""Downloads, from a mock of the hub on loopback."""

import hashlib
import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from huggingface_hub import constants

from lvcsr.errors import DownloadError, ModelError
from lvcsr.pretrained import hub
from lvcsr.pretrained.whisper.checkpoint import (
    CONFIG,
    INDEX,
    REVISIONS,
    TOKENIZER,
    WEIGHTS,
    open_checkpoint,
)

NAME, MAIN = "openai/whisper-base", "a" * 40
PINNED, DIGEST = REVISIONS[NAME], hashlib.sha256(b"weights").hexdigest()
SIZES = {"layers": 1, "attention_heads": 1, "ffn_dim": 64}
CONFIGURATION = {"model_type": "whisper", "d_model": 64, "num_mel_bins": 80, "vocab_size": 9}
CONFIGURATION |= {f"{part}_{k}": v for part in ("encoder", "decoder") for k, v in SIZES.items()}
CONFIGURATION |= {"max_target_positions": 448}
FILES = {CONFIG: json.dumps(CONFIGURATION).encode(), TOKENIZER: b"{}", WEIGHTS: b"weights"}


class Handler(BaseHTTPRequestHandler):
    def do_HEAD(self):
        revision, name = self.path.split("/")[-2:]
        commit = MAIN if revision == "main" else revision
        files = self.server.revisions.get(commit)
        content = (files or {}).get(name)
        self.send_response(404 if content is None else 200)
        if content is None:
            self.send_header("X-Error-Code", "EntryNotFound" if files else "RevisionNotFound")
        self.send_header("X-Repo-Commit", commit)
        self.send_header("ETag", hashlib.sha256(content or b"").hexdigest())
        self.send_header("Content-Length", len(content or b""))
        self.end_headers()
        return content or b""

    def do_GET(self):
        self.server.sent.append(self.path.split("/")[-1])
        self.wfile.write(self.do_HEAD())

    def log_message(self, *_):
        pass


def point_at(monkeypatch, port):
    monkeypatch.setattr(constants, "ENDPOINT", url := f"http://127.0.0.1:{port}")
    template = url + "/{repo_id}/resolve/{revision}/{filename}"
    monkeypatch.setattr(constants, "HUGGINGFACE_CO_URL_TEMPLATE", template)


@pytest.fixture
def server(tmp_path, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.revisions, server.sent = {PINNED: dict(FILES), MAIN: dict(FILES)}, []
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        point_at(monkeypatch, server.server_port)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path / "hub"))
        monkeypatch.setattr(constants, "HF_HUB_OFFLINE", False)
        monkeypatch.setattr(constants, "HF_HUB_DISABLE_IMPLICIT_TOKEN", True)
        yield server
        server.shutdown()


def test_the_pinned_revision_is_downloaded_once_though_main_has_moved(server, monkeypatch):
    server.revisions[MAIN][WEIGHTS] = b"newer"
    assert open_checkpoint(NAME, DIGEST).folder.name == PINNED
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    assert open_checkpoint(NAME, DIGEST).digest == DIGEST and server.sent.count(WEIGHTS) == 1


def test_a_mirror_with_only_main_serves_and_its_revision_is_found_again(server, monkeypatch):
    del server.revisions[PINNED]
    folder = open_checkpoint(NAME, DIGEST).folder
    (folder.parents[1] / "refs" / "main").unlink()
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    assert open_checkpoint(NAME, DIGEST).folder == folder and folder.name == MAIN


def test_a_mirror_with_other_weights_is_refused_and_they_are_fetched_only_once(server):
    server.revisions = {MAIN: FILES | {WEIGHTS: b"newer"}}
    for _ in range(2):
        with pytest.raises(DownloadError, match="other weights"):
            open_checkpoint(NAME, DIGEST)
    assert server.sent.count(WEIGHTS) == 1


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(("digest", "unlinked"), [(DIGEST, False), (DIGEST, True), (None, False)])
def test_a_damaged_file_is_downloaded_again(server, name, digest, unlinked):
    path = open_checkpoint(NAME, digest).folder / name
    path.resolve().write_bytes(FILES[name][:-1])
    if unlinked:
        path.unlink()
    assert (open_checkpoint(NAME, digest).folder / name).read_bytes() == FILES[name]
    assert sorted(server.sent) == sorted([*FILES, name])


def test_shards_are_downloaded_and_a_missing_tokenizer_is_not_asked_for_twice(server, monkeypatch):
    shards = {"one.safetensors": b"1", "two.safetensors": b"2"}
    index = json.dumps({"weight_map": dict(zip("ab", shards, strict=True))}).encode()
    server.revisions[MAIN] = {CONFIG: FILES[CONFIG], INDEX: index, **shards}
    assert open_checkpoint("some/model").files == (CONFIG, INDEX, *shards)
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    assert open_checkpoint("some/model").weight_files == tuple(shards)


def test_another_kind_of_model_is_refused_before_its_weights_are_fetched(server):
    server.revisions[MAIN][CONFIG] = b'{"model_type": "bert"}'
    with pytest.raises(ModelError, match="does not describe a Whisper"):
        open_checkpoint("some/model")
    assert server.sent == [CONFIG]


def test_each_cause_is_named(server, monkeypatch, tmp_path):
    def cause():
        with pytest.raises(DownloadError) as caught:
            open_checkpoint(NAME, DIGEST)
        return caught.value.cause

    del server.revisions[PINNED][WEIGHTS]
    assert cause() == "it has no file model.safetensors"
    server.revisions.clear()
    assert "has no such public model" in cause()
    monkeypatch.setattr(hub, "PATIENCE", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        point_at(monkeypatch, silent.getsockname()[1])
        assert "cannot be reached" in cause()  # it refuses the connection
        silent.listen()
        assert "cannot be reached" in cause()  # it never answers
    (tmp_path / "file").touch()
    monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path / "file" / "hub"))
    assert "cannot be written" in cause()
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    assert cause() == "offline mode is on"
