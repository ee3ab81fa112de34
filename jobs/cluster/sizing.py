"""How many workers this machine can feed, within the limits of its container."""

WORKER_BYTES = 1 << 30  # about what a worker needs with a model on whisper-base


def usable_cores() -> int:
    """The cores that this process may run on, or its quota of them if that is less."""
    from dask.system import cpu_count

    return cpu_count()


def default_workers(worker_bytes: int = WORKER_BYTES) -> int:
    """One for each core, or fewer if the memory would not hold them."""
    if (cores := usable_cores()) == 1:
        return 1
    from distributed.system import memory_limit

    return max(1, min(cores, memory_limit() // worker_bytes))
