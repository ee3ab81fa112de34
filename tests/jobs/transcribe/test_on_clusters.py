"""Real `dask scheduler` and `dask worker` processes. Each run must end as one process does."""

import json
import os
import shutil
import signal
import subprocess
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest
import soundfile

from lvcsr import ModelError
from lvcsr.audio import SAMPLE_RATE, duration, read_audio
from lvcsr.jobs.batch import transcribe_corpus
from lvcsr.model.folder import find_model
from lvcsr.pretrained.whisper.checkpoint import open_checkpoint
from lvcsr.runtime.cache import cache_folder

LOOPBACK = "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"
ADDRESS = "--scheduler-file", "scheduler.json"
JOIN = "--scheduler", "scheduler.json"
EXAMPLES = Path(__file__).parents[3] / "examples"
# The command, for which a minute of speech is several groups.
IN_SHORT_GROUPS = """
from lvcsr.recording import grouping
grouping.GROUP_SECONDS = 20
from lvcsr.jobs.cli import main
raise SystemExit(main())
"""


def start_scheduler(processes, *flags):
    scheduler = processes.start("dask", "scheduler", "--port", 0, *LOOPBACK, *ADDRESS, *flags)
    processes.wait_until(lambda: "Scheduler at" in scheduler.log.read_text())
    processes.wait_until(lambda: (processes.folder / "scheduler.json").exists())
    return scheduler


def start_worker(processes, *flags, **options):
    flags = "--nthreads", 1, "--no-nanny", "--local-directory", processes.folder, *flags
    return processes.start("dask", "worker", *LOOPBACK, *ADDRESS, *flags, **options)


def text(folder):
    return (folder / "text").read_text()


def test_a_killed_worker_and_then_a_killed_client_lose_nothing(
    processes, corpus, unbroken, tmp_path
):
    from distributed import Client

    start_scheduler(processes)
    workers = [start_worker(processes) for _ in range(2)]
    recording = corpus.with_name("female-2.flac")
    recording.with_suffix(".hold").touch()
    client = processes.transcribe(corpus, "-o", "first", *JOIN)
    pid = processes.held_at(recording, client)
    assert pid in [worker.pid for worker in workers]
    os.kill(pid, signal.SIGKILL)
    processes.finish(client)
    assert text(tmp_path / "first") == text(unbroken)

    # The shortest group is decoded last.
    recording = min(corpus.parent.glob("*-3.flac"), key=duration)
    recording.with_suffix(".hold").touch()
    client = processes.transcribe(corpus, "-o", "second", *JOIN)
    processes.held_at(recording, client)
    processes.wait_until(lambda: text(tmp_path / "second"))
    client.kill()
    client.wait()
    assert not (tmp_path / "second/summary.json").exists()
    os.kill(processes.held_at(recording, client), signal.SIGKILL)
    start_worker(processes)
    assert "continuing" in processes.finish(processes.transcribe(corpus, "-o", "second", *JOIN))
    assert text(tmp_path / "second") == text(unbroken)

    with Client(scheduler_file=str(tmp_path / "scheduler.json")) as own:
        summary = transcribe_corpus(corpus, tmp_path / "third", client=own)
        assert own.status == "running"
        assert own.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) > 0
    assert (summary.utterances, summary.failed) == (6, 0)
    assert text(tmp_path / "third") == text(unbroken)


def test_speakers_languages_and_a_second_checkpoint_outlive_a_killed_worker_and_client(
    processes, encoder, corpora, tmp_path
):
    try:
        open_checkpoint("openai/whisper-tiny")
    except ModelError:
        pytest.skip("openai/whisper-tiny is not in the cache and cannot be downloaded")
    (tmp_path / "short.py").write_text(IN_SHORT_GROUPS)
    parts = [EXAMPLES / f"{sex}-{n}.flac" for n in range(1, 7) for sex in ("male", "female")]
    recording = tmp_path / "talk.flac"
    soundfile.write(recording, np.concatenate(list(map(read_audio, parts))), SAMPLE_RATE)
    french = corpora / "french/audio/common_voice_fr_19022549.mp3"
    command = "short", "transcribe", recording, french, "--language", "en,fr", "--speakers", "auto"
    command += "--escalate", "openai/whisper-tiny", "--escalate-threshold", 0.03, "--format", "rttm"
    processes.finish(processes.start(*command, "-o", "unbroken", "--workers", 1))

    start_scheduler(processes)
    start_worker(processes)
    recording.with_suffix(".hold").touch()
    client = processes.start(*command, "-o", "run", *JOIN)
    first = processes.held_at(recording, client)
    second = start_worker(processes)
    journal = tmp_path / "run/.lvcsr/journal"
    processes.wait_until(lambda: "\ngroup" in journal.read_text() or client.poll() is not None)
    # The second worker takes over the first one's group, and stops in it.
    recording.with_suffix(".held").rename(recording.with_suffix(".hold"))
    os.kill(first, signal.SIGKILL)
    assert processes.held_at(recording, client) == second.pid
    client.kill()
    client.wait()
    second.kill()
    assert not (tmp_path / "run/summary.json").exists()
    start_worker(processes)
    assert "continuing" in processes.finish(processes.start(*command, "-o", "run", *JOIN))

    for name in "results.jsonl", "results.rttm":
        assert (tmp_path / "run" / name).read_text() == (tmp_path / "unbroken" / name).read_text()
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert summary["languages"] == {"en": 1, "fr": 1} and summary["escalation"]["seconds"] > 0
    lines = map(str.split, (tmp_path / "run/results.rttm").read_text().splitlines())
    turns = (fields[7] for fields in lines if fields[1] == "talk")
    assert [name for name, _ in groupby(turns)] == ["speaker-1", "speaker-2"] * 6


def test_workers_that_cannot_see_the_clients_files(processes, corpus, unbroken, tmp_path):
    cover = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', corpus.parent]
    if not shutil.which("unshare") or subprocess.call([*cover, "true"]):
        pytest.skip("this system cannot hide a folder from a process")
    model = shutil.copytree(find_model("en"), corpus.with_name("model"))
    (model / "notes.txt").write_text("so that the workers' own copy will not do")
    cache = tmp_path / "cache"
    cache.mkdir()
    (cache / "arrays").symlink_to(cache_folder() / "arrays")  # spares building them again
    start_scheduler(processes)
    client = processes.transcribe(corpus, "-o", "run", "--model", model, *JOIN)
    processes.wait_until(lambda: "waiting for one" in client.log.read_text())
    start_worker(processes, before=cover, LVCSR_CACHE=str(cache))
    messages = processes.finish(client)
    assert "sending the audio" in messages
    [received] = (cache / "received").iterdir()
    assert (received / "acoustic.npz").read_bytes() == (model / "acoustic.npz").read_bytes()
    assert text(tmp_path / "run") == text(unbroken)


def test_another_version_is_refused_over_tls_and_a_lost_scheduler_is_reported(
    processes, corpus, tmp_path
):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    key, certificate = str(tmp_path / "key.pem"), str(tmp_path / "certificate.pem")
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -days 2"
    subprocess.run(
        [*request.split(), "-keyout", key, "-out", certificate], capture_output=True, check=True
    )
    processes.environment["DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION"] = "True"
    processes.environment["DASK_DISTRIBUTED__COMM__TLS__CA_FILE"] = certificate
    for role in "CLIENT", "SCHEDULER", "WORKER":
        processes.environment[f"DASK_DISTRIBUTED__COMM__TLS__{role}__CERT"] = certificate
        processes.environment[f"DASK_DISTRIBUTED__COMM__TLS__{role}__KEY"] = key
    scheduler = start_scheduler(processes, "--protocol", "tls")
    client = processes.transcribe(corpus, *JOIN)
    processes.wait_until(lambda: "waiting for one" in client.log.read_text())
    older = start_worker(processes, "--preload", "import lvcsr; lvcsr.__version__ = '0.0.1'")
    assert "tls://127.0.0.1" in processes.finish(client, 2)
    assert "has lvcsr 0.0.1" in client.log.read_text()
    assert "has lvcsr 0.0.1" in processes.finish(processes.transcribe(corpus, *JOIN), 2)

    older.kill()
    processes.wait_until(lambda: "Lost all workers" in scheduler.log.read_text())
    client = processes.transcribe(corpus, *JOIN)
    processes.wait_until(lambda: "waiting for one" in client.log.read_text())
    scheduler.kill()
    assert "scheduler was lost" in processes.finish(client, 2)


def test_local_workers_stop_on_ctrl_c_and_the_run_goes_on(processes, corpus, unbroken, tmp_path):
    recording = corpus.with_name("male-3.flac")
    recording.with_suffix(".hold").touch()
    client = processes.transcribe(corpus, "-o", "run", "--workers", 2)
    worker = processes.held_at(recording, client)
    assert worker != client.pid
    processes.wait_until(lambda: text(tmp_path / "run"))
    refused = processes.finish(processes.transcribe(corpus, "-o", "run"), 2)
    assert "another run is writing" in refused
    os.killpg(client.pid, signal.SIGINT)
    assert "interrupted" in processes.finish(client, 130)
    with pytest.raises(ProcessLookupError):
        os.kill(worker, 0)
    assert transcribe_corpus(corpus, tmp_path / "run").reused_seconds > 0
    assert text(tmp_path / "run") == text(unbroken)


def test_a_file_that_kills_every_process_is_reported(processes, corpus, unbroken, tmp_path):
    corpus.with_name("female-3.fatal").touch()
    # As on a busy machine, every restart takes longer than dask would wait for it.
    processes.environment["DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT"] = "1ms"
    command = corpus, "-o", "run", "--workers", 1
    processes.finish(processes.transcribe(*command), -signal.SIGKILL)
    assert "female-3.flac killed every worker" in processes.finish(
        processes.transcribe(*command), 1
    )
    assert text(tmp_path / "run").splitlines() == text(unbroken).splitlines()[:-1]
    assert json.loads((tmp_path / "run/summary.json").read_text())["failed"] == 1
