"""Corpora on a real S3 server and a web server, both on the loopback interface."""

import io
import json
import os
import re
import shutil
import signal
import threading
import time
from dataclasses import replace
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote

import pytest
import stores

from lvcsr.jobs.cli import main
from lvcsr.jobs.corpus import read_corpus
from lvcsr.storage import requests

pytest.importorskip("pyarrow")
s3fs = pytest.importorskip("s3fs")

ROOT = Path(__file__).parents[3]
MODEL = "--model", ROOT / "tests/data/formats/model"
UTTERANCES = [replace(u, speaker="") for u in read_corpus(ROOT / "examples/examples.tsv")]
# The command, for which each recording is a task of its own.
IN_SMALL_TASKS = """
from lvcsr.jobs.run import groups
groups._SHORTEST_BATCH_SECONDS = 0
from lvcsr.jobs.cli import main
if __name__ == "__main__":
    raise SystemExit(main())
"""


def lvcsr(*arguments):
    return main(list(map(str, arguments)))


def heard(run):
    records = map(json.loads, (run / "results.jsonl").read_text().splitlines())
    return {each["id"]: each.get("words") or each["error"] for each in records}


@pytest.fixture(scope="module")
def packed(tmp_path_factory):
    """The corpus in three forms, and the run that its files give."""
    folder = tmp_path_factory.mktemp("packed")
    stores.write_files(UTTERANCES, folder / "files/corpus.tsv")
    for number, half in enumerate((UTTERANCES[:6], UTTERANCES[6:])):
        stores.write_parquet(half, folder / f"parquet/{number}.parquet", group_rows=4)
        stores.write_tar(half, folder / f"tar/{number}.tar")
    assert lvcsr("transcribe", folder / "files/corpus.tsv", *MODEL, "-o", folder / "run") == 0
    return folder


@pytest.fixture(scope="module")
def s3(tmp_path_factory, packed):
    if not shutil.which("minio"):
        pytest.skip("minio is not installed")
    with (
        stores.s3_server(tmp_path_factory.mktemp("s3")) as relay,
        pytest.MonkeyPatch.context() as patch,
    ):
        for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
            patch.delenv(name)
        for name, value in stores.s3_environment(relay).items():
            patch.setenv(name, value)
        s3fs.S3FileSystem.clear_instance_cache()
        for form in "files", "parquet", "tar":
            stores.upload(packed / form, f"as-{form}")
        yield relay


class Handler(SimpleHTTPRequestHandler):
    """It sends whole files, and first answers with each of its server's `faults`."""

    def send_head(self):
        self.server.asked.append(self.path)
        if self.server.faults:
            return self.send_error(self.server.faults.pop())
        return super().send_head()

    def log_message(self, *arguments):
        pass


class HubHandler(Handler):
    """The calls of the Hub that list and read a private data set, `ann/speech`."""

    def send_head(self):
        path = unquote(self.path.partition("?")[0])
        root, (_, kind, rest) = (
            Path(self.directory),
            re.split("(/tree/main|/resolve/main|$)", path, maxsplit=1),
        )
        file, status = root / rest.strip("/"), 200
        if self.headers["Authorization"] != "Bearer hf_made_up":
            return self.send_error(401)
        if kind == "/resolve/main":
            first, last = map(int, re.findall(r"\d+", self.headers["Range"]))
            body, status = file.read_bytes()[first : last + 1], 206
        elif kind:
            entries = [
                {"type": "directory" if each.is_dir() else "file", "oid": "0" * 40}
                | {"path": str(each.relative_to(root)), "size": each.stat().st_size}
                for each in file.glob("**/*" if "recursive=true" in self.path.lower() else "*")
            ]
            body = json.dumps(entries).encode()
        else:
            body = b'{"id": "ann/speech"}'
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        return io.BytesIO(body)


@pytest.fixture
def web(packed, monkeypatch, request):
    for name in "no_proxy", "NO_PROXY":
        monkeypatch.setenv(name, stores.LOOPBACK)
    handler = partial(getattr(request, "param", Handler), directory=packed)
    with ThreadingHTTPServer((stores.LOOPBACK, 0), handler) as server:
        server.asked, server.faults = [], []
        server.url = f"http://{stores.LOOPBACK}:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("name", ["files/corpus.tsv", "files", "parquet/*.parquet", "tar/"])
def test_a_corpus_on_s3_gives_the_same_words_and_is_read_twice(name, s3, packed, tmp_path, capsys):
    s3.bytes_sent = 0
    assert lvcsr("transcribe", f"s3://as-{name}", *MODEL, "-o", tmp_path) == 0
    assert heard(tmp_path) == heard(packed / "run")
    stored = sum(path.stat().st_size for path in (packed / name.split("/")[0]).iterdir())
    assert 0.9 * stored < s3.bytes_sent < 2.2 * stored
    files = filter(Path.is_file, tmp_path.rglob("*"))
    assert not any(stores.SECRET.encode() in path.read_bytes() for path in files)
    if name != "files":
        assert lvcsr("score", f"s3://as-{name}", tmp_path, "--json") == 0
        assert json.loads(capsys.readouterr().out)["words"] == sum(
            len(u.text.split()) for u in UTTERANCES
        )


def test_a_changed_object_is_noticed_on_resuming(s3, packed, tmp_path):
    first, second, third = UTTERANCES[:3]
    store = s3fs.S3FileSystem(skip_instance_cache=True)
    store.mkdir("changing")
    store.pipe({f"changing/{name}.flac": first.audio.read_bytes() for name in "ab"})
    stores.write_tar([replace(second, id="c")], tmp_path / "c.tar")
    store.put(str(tmp_path / "c.tar"), "changing/c.tar")
    command = "transcribe", "s3://changing/*", *MODEL, "-o", tmp_path / "run"
    assert lvcsr(*command) == 0
    store.pipe("changing/b.flac", second.audio.read_bytes())
    stores.write_tar([replace(third, id="c")], tmp_path / "c.tar")
    store.put(str(tmp_path / "c.tar"), "changing/c.tar")
    assert lvcsr(*command) == 0
    expected = [heard(packed / "run")[each.id] for each in UTTERANCES[:3]]
    assert heard(tmp_path / "run") == dict(zip("abc", expected, strict=True))
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert 0 < summary["reused_seconds"] < summary["audio_seconds"] / 2


def test_the_server_stopped_a_worker_killed_and_the_client_killed(s3, packed, processes, tmp_path):
    import psutil

    (tmp_path / "small.py").write_text(IN_SMALL_TASKS)
    processes.environment |= stores.s3_environment(s3)
    command = "small", "transcribe", "s3://as-tar", "s3://as-parquet/1.parquet", *MODEL
    command += "-o", "run", "--workers", 2
    journal = tmp_path / "run/.lvcsr/journal"

    def wait_for_groups(count):
        processes.wait_until(
            lambda: journal.exists() and journal.read_text().count("\ngr") >= count
        )

    client = processes.start(*command)
    wait_for_groups(1)
    s3.stop()
    try:
        time.sleep(3)
        assert client.poll() is None
        children = psutil.Process(client.pid).children()
        next(each for each in children if "spawn_main" in " ".join(each.cmdline())).kill()
        done = journal.read_text().count("\ngr")
    finally:
        s3.start()
    wait_for_groups(done + 1)
    os.killpg(client.pid, signal.SIGKILL)
    client.wait()
    assert not (tmp_path / "run/summary.json").exists()
    assert "continuing" in processes.finish(processes.start(*command[:-1], 1))
    expected = heard(packed / "run")
    expected |= {f"1/{each.id}": expected[each.id] for each in UTTERANCES[6:]}
    assert heard(tmp_path / "run") == expected


def test_wrong_names_and_keys_get_clear_errors(s3, processes, capsys):
    for name, message in [
        ("s3://as-files/none.flac", "no such object"),
        ("s3://as-files/*.wav", "matches no object"),
        ("s3://key:hunter2@as-files/a.flac", "cannot hold credentials"),
        ("ftp://127.0.0.1/a.flac", "ftp:// cannot be read"),
    ]:
        assert lvcsr("transcribe", name, *MODEL) == 2
        assert message in (said := capsys.readouterr().err) and "hunter2" not in said
    variables = stores.s3_environment(s3) | {"AWS_SECRET_ACCESS_KEY": "hunter2"}
    client = processes.start("lvcsr", "transcribe", "s3://as-tar/0.tar", *MODEL, **variables)
    assert "access was refused" in (said := processes.finish(client, 2)) and "hunter2" not in said


def test_an_export_reads_the_shards_that_the_run_read(s3, packed, tmp_path):
    assert lvcsr("transcribe", "s3://as-parquet/0.parquet", *MODEL, "-o", tmp_path / "run") == 0
    for run, name in (tmp_path / "run", "remote"), (packed / "run", "local"):
        assert lvcsr("export", run, "-o", tmp_path / name, "--format", "nemo") == 0
    clips = list((tmp_path / "remote/audio/00000").iterdir())
    assert len(clips) >= 6
    for clip in clips:
        assert clip.read_bytes() == (tmp_path / "local/audio/00000" / clip.name).read_bytes()


def test_a_local_manifests_addresses_need_the_flag(web, packed, tmp_path, capsys):
    (tmp_path / "list.csv").write_text(f"audio,text\n{web.url}/files/male-1.flac,the company\n")
    for command in ("transcribe", *MODEL), ("train", "-o", tmp_path / "model"):
        assert lvcsr(*command, tmp_path / "list.csv") == 2
        assert "pass --allow-addresses" in capsys.readouterr().err
    assert lvcsr("score", tmp_path / "list.csv", packed / "run") == 0
    assert web.asked == []
    command = "transcribe", tmp_path / "list.csv", "--allow-addresses", "-o", tmp_path / "run"
    assert lvcsr(*command, *MODEL) == 0
    assert heard(tmp_path / "run") == {"male-1": heard(packed / "run")["male-1"]}


def test_no_secret_reaches_a_run_folder_or_a_log(web, packed, tmp_path, capsys):
    host = web.url.replace("://", "://ann:hunter2@")
    urls = [f"{host}/files/{name}.flac?X-Amz-Signature=hunter2" for name in ("male-1", "gone")]
    (tmp_path / "list.csv").write_text("audio,again\n" + "".join(f"{u},{u}\n" for u in urls))
    flags = *MODEL, "--allow-addresses", "-o", tmp_path / "run", "--format", "all,parquet"
    assert lvcsr("transcribe", tmp_path / "list.csv", *flags) == 1
    assert "/files/male-1.flac?X-Amz-Signature=hunter2" in web.asked
    assert heard(tmp_path / "run")["male-1"] == heard(packed / "run")["male-1"]
    flags = "--format", "kaldi", "--audio", tmp_path / "list.csv", "--allow-addresses"
    assert lvcsr("export", tmp_path / "run", "-o", tmp_path / "run/clips", *flags) == 0
    assert "hunter2" not in "".join(capsys.readouterr())
    files = [path for path in (tmp_path / "run").rglob("*") if path.is_file()]
    assert len(files) > 15 and [path for path in files if b"hunter2" in path.read_bytes()] == []


def test_passing_faults_are_retried_and_lasting_ones_are_not(web, packed, monkeypatch, capsys):
    address = f"{web.url}/tar/0.tar"
    web.faults = [503, 503, 429]
    assert lvcsr("transcribe", address, *MODEL) == 0
    assert (
        capsys.readouterr().out.splitlines() == (packed / "run/text").read_text().splitlines()[:6]
    )
    web.asked, web.faults = [], [403] * 50
    assert lvcsr("transcribe", address, *MODEL) == 2
    assert "access was refused" in capsys.readouterr().err and len(web.asked) <= 2
    monkeypatch.setattr(requests, "PATIENCE_SECONDS", 0.3)
    web.faults = [503] * 500
    assert lvcsr("transcribe", address, *MODEL) == 2
    assert "cannot be reached (status 503)" in capsys.readouterr().err


@pytest.mark.parametrize("web", [HubHandler], indirect=True)
def test_a_data_set_on_a_hub_gives_the_same_words(web, packed, processes, tmp_path):
    variables = {"HF_ENDPOINT": web.url, "HF_HOME": str(tmp_path), "HF_TOKEN": "hf_made_up"}
    variables |= {"HF_HUB_DISABLE_TELEMETRY": "1", "HF_HUB_OFFLINE": "0"}
    inputs = "hf://datasets/ann/speech/parquet/0*", "hf://datasets/ann/speech/tar/1.tar"
    command = "lvcsr", "transcribe", *inputs, *MODEL, "-o", "run"
    processes.finish(processes.start(*command, **variables, no_proxy=stores.LOOPBACK))
    assert heard(tmp_path / "run") == heard(packed / "run")


def test_remote_media_cannot_open_other_addresses(web, packed, capsys):
    playlist = f"#EXTM3U\n#EXT-X-TARGETDURATION:9\n#EXTINF:9,\n{web.url}/files/male-1.flac\n"
    (packed / "playlist.mp3").write_text(playlist + "#EXT-X-ENDLIST\n")
    assert lvcsr("transcribe", f"{web.url}/playlist.mp3", *MODEL) == 2
    assert set(web.asked) == {"/playlist.mp3"}


def test_text_for_a_language_model_comes_from_addresses(s3, packed, capsys):
    printed = []
    for place in f"{packed}/", "s3://as-":
        assert lvcsr("lm", "normalize", f"{place}parquet", f"{place}files/corpus.tsv") == 0
        printed.append(capsys.readouterr().out)
    assert printed[0] == printed[1] == "".join(f"{each.text}\n" for each in UTTERANCES) * 2
