"""The two places where tasks run: this process, and a dask cluster.

A task holds minutes of audio so that the client can feed many workers. At about 17 ms of its CPU
time a task, and 4 ms of the scheduler's, that is some hundreds of them.
"""

import logging
import queue
import uuid
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Protocol, Self, TypeVar

from lvcsr.errors import LvcsrError
from lvcsr.jobs.cluster import connection, shipping, watching
from lvcsr.jobs.run.setup import Setup
from lvcsr.jobs.run.tasks import Task
from lvcsr.storage.blocks import Block, forget_blocks

if TYPE_CHECKING:
    from distributed import Client, Future

    from lvcsr.recognizer import Recognizer

T = TypeVar("T", bound=Task)

CRASHED = object()  # the answer to a task whose workers died
_MAX_BYTES_IN_FLIGHT = 512 << 20  # audio that the scheduler holds for workers with no shared disk
_MAX_BLOCK_BYTES = 1 << 30  # that workers hold for tasks which are only waiting


class Runner(Protocol):
    @property
    def capacity(self) -> int:
        """How many tasks run at once."""

    def prepare(self) -> None:
        """Load the recognizer, so that a wrong setting stops the run and blames no recording."""

    def run(self, tasks: Iterable[T], alone: bool = False) -> Iterator[tuple[T, Any]]:
        """Each task with its answer or CRASHED, as they finish. `alone` runs one at a time."""


class InProcess:
    """Runs tasks here, one after another, without dask."""

    capacity = 1

    def __init__(self, setup: Setup) -> None:
        self._setup = setup

    @cached_property
    def _recognizer(self) -> "Recognizer":
        return self._setup.load()

    def prepare(self) -> None:
        list(self.run([Task()]))

    def run(self, tasks: Iterable[T], alone: bool = False) -> Iterator[tuple[T, Any]]:
        for task in tasks:
            answer = task.run(self._recognizer if task.needs_recognizer else None)
            forget_blocks(keep=task.blocks_to_keep())
            yield task, answer


class OnCluster:
    """Keeps a cluster supplied with tasks, and sends workers the files that they cannot see.

    Workers say what they lack, so they may join at any time, with or without a shared disk.
    A cluster that `may_grow` is sent many more tasks than it can run, and so sees the need.
    """

    def __init__(self, client: "Client", setup: Setup, may_grow: bool = True) -> None:
        from lvcsr.jobs.cluster.worker import perform

        self._client, self._bundles = client, setup.bundles  # digested here, not on the workers
        self._name = f"lvcsr-{uuid.uuid4().hex}"
        setup.identity()  # so are the settings, which a worker without the model cannot find
        self._perform = partial(perform, self._name, setup)
        self._sends_audio = False
        self._visible = connection.VISIBLE_TASKS if may_grow else 0
        self._watch = watching.Watch(client)

    @property
    def capacity(self) -> int:
        return self._watch.capacity

    def __enter__(self) -> Self:
        self._client.subscribe_topic(self._name, lambda event: self._watch.say(*event[1]))
        return self

    def __exit__(self, *exception: object) -> None:
        if self._client.status == "running":
            self._client.unsubscribe_topic(self._name)

    def prepare(self) -> None:
        if all(answer is CRASHED for _, answer in list(self.run([Task()] * self.capacity))):
            raise LvcsrError(
                "loading the model killed every worker that tried, most likely for want of "
                "memory. Use fewer workers, or give them more."
            )

    def run(self, tasks: Iterable[T], alone: bool = False) -> Iterator[tuple[T, Any]]:
        waiting = iter(tasks)
        in_flight: dict[Future, tuple[T, int]] = {}  # with the bytes that each carries
        landed: queue.SimpleQueue[Future] = queue.SimpleQueue()

        blocks = _FetchedBlocks(self._client)

        def launch(task: T, with_audio: bool = False) -> None:
            sent = task.with_audio_read() if self._sends_audio or with_audio else task
            forget_blocks(keep=task.blocks_to_keep())
            inputs, kind = blocks.futures_for(sent), type(task).__name__.lower()
            future = connection.submit(
                self._client, self._perform, sent, inputs, kind, fifo_timeout="0ms"
            )
            in_flight[future] = task, sent.bytes_carried()
            future.add_done_callback(landed.put)

        def has_room() -> bool:
            needed = 1 if alone else 2 * self.capacity
            may_show_more = not alone and not self._sends_audio and blocks.size < _MAX_BLOCK_BYTES
            if len(in_flight) >= max(needed, self._visible if may_show_more else 0):
                return False
            carried = sum(size for _, size in in_flight.values()) if self._sends_audio else 0
            return carried < _MAX_BYTES_IN_FLIGHT

        try:
            while True:
                stranded = self._watch.look()
                for future in [f for f in in_flight if f.key in stranded] if stranded else ():
                    future.release()
                    launch(in_flight.pop(future)[0])
                while has_room() and (task := next(waiting, None)) is not None:
                    blocks.reserve(task)
                    launch(task)
                if not in_flight:
                    return
                try:
                    future = landed.get(timeout=watching.INTERVAL_SECONDS)
                except queue.Empty:
                    continue
                if future not in in_flight:  # it was stranded, and has been sent again
                    continue
                task, _ = in_flight.pop(future)
                answer = self._answer(future)
                if self._supplied(answer, task):
                    launch(task, with_audio=not task.sees_its_inputs())
                else:
                    blocks.release(task)
                    yield task, answer
        finally:
            for future in in_flight:
                future.release()
            blocks.close()

    def _answer(self, future: "Future") -> Any:
        try:
            return connection.result_of(future)
        except connection.WorkersKilled:
            return CRASHED
        finally:
            future.release()

    def _supplied(self, answer: object, task: Task) -> bool:
        """If the answer is that something was lacking, provide it."""
        from lvcsr.jobs.cluster.worker import LacksAudio, LacksModel

        if isinstance(answer, LacksAudio) and task.sees_its_inputs():  # else a file has changed
            self._watch.say(logging.INFO, "a worker cannot see the recordings: sending the audio")
            self._sends_audio = True
        elif isinstance(answer, LacksModel):
            self._watch.say(logging.INFO, "a worker cannot see the model's files: sending them")
            try:
                for bundle in self._bundles.values():
                    shipping.send(self._client, answer.worker, bundle)
            except (OSError, KeyError):
                with watching.watching_for_loss():
                    if answer.worker in self._client.nthreads():
                        raise  # else it has died, and the task will find another
        return isinstance(answer, LacksAudio | LacksModel)


class _FetchedBlocks:
    """Remote blocks that several tasks read. dask passes each from worker to worker."""

    def __init__(self, client: "Client") -> None:
        self._client = client
        self._futures: dict[Block, Future] = {}
        self._readers: Counter[Block] = Counter()  # among the tasks in flight
        self._needed_later: Collection[Block] = ()
        self.size = 0  # bytes

    def reserve(self, task: Task) -> None:
        from lvcsr.jobs.cluster.worker import fetch

        self._needed_later = task.blocks_to_keep()
        for block in task.shared_blocks():
            self._readers[block] += 1
            if block not in self._futures:
                self._futures[block] = connection.submit(self._client, fetch, block, kind="fetch")
                self.size += block.size

    def futures_for(self, task: Task) -> list["Future"]:
        return [self._futures[block] for block in task.shared_blocks()]

    def release(self, task: Task) -> None:
        for block in task.shared_blocks():
            self._readers[block] -= 1
            if not self._readers[block] and block not in self._needed_later:
                self._futures.pop(block).release()
                self.size -= block.size

    def close(self) -> None:
        for future in self._futures.values():
            future.release()
