"""Making sure that a cluster can run our tasks.

A function that is sent as code crashes any other version of Python than the one that sent it.
"""

import os
import pickle
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from lvcsr import __version__
from lvcsr.errors import LvcsrError
from lvcsr.jobs.cluster.watching import watching_for_loss

if TYPE_CHECKING:
    from distributed import Client


def check_versions(client: "Client") -> None:
    """Refuse a cluster with another Python, or with a worker that has no lvcsr or another one."""
    with watching_for_loss():
        versions: Any = client.get_versions()  # sends no code
    own = versions["client"]["host"]
    workers = {f"the worker at {name}": each["host"] for name, each in versions["workers"].items()}
    for name, host in {"the scheduler": versions["scheduler"]["host"], **workers}.items():
        if _python(host) != _python(own):
            raise LvcsrError(
                f"{name} runs Python {_python(host)}, but this is Python {_python(own)}. "
                "Use one version of Python here, on the scheduler and on every worker."
            )
    for name, host in workers.items():
        if (host["OS"] == "Windows") != (own["OS"] == "Windows"):
            raise LvcsrError(
                f"{name} runs {host['OS']}, which cannot read the paths of {own['OS']}. "
                "Start the run on a machine of the workers' kind."
            )

    # A nested function is sent as code, so it also runs where lvcsr cannot be imported.
    def installed() -> str:
        try:
            return "lvcsr " + __import__("lvcsr").__version__
        except (ImportError, AttributeError):
            return "no lvcsr"

    with watching_for_loss():
        found = client.run(installed, workers=list(versions["workers"]), on_error="ignore")
    for worker, version in found.items():
        if version != f"lvcsr {__version__}":
            raise LvcsrError(
                f"the worker at {worker} has {version}, but this is lvcsr {__version__}. "
                "Install the same version on every worker."
            )


def _python(host: dict[str, Any]) -> str:
    """3.12 for dask's 3.12.4.final.0: the releases of one version share their bytecode."""
    return ".".join(host["python"].split(".")[:2])


def seal(function: Callable[[Any], Any], item: Any) -> bytes:
    """Bytes for which `pickle.loads` returns `function(item)`, so the scheduler needs no lvcsr.

    A worker that joined after the check, with other versions, raises ImportError instead.
    """
    import cloudpickle

    return pickle.dumps(_Call(cloudpickle.dumps((function, item))))


class _Call:
    def __init__(self, work: bytes) -> None:
        self._work = work

    def __reduce__(self) -> tuple[Any, ...]:
        return _perform, (_environment(), self._work)  # by its name, not as code


def _perform(environment: str, work: bytes) -> Any:
    if environment != _environment():
        raise ImportError(f"this worker has {_environment()}, and the task needs {environment}")
    function, item = pickle.loads(work)
    return function(item)


def _environment() -> str:
    return f"lvcsr {__version__} on Python {sys.version_info[0]}.{sys.version_info[1]} ({os.name})"
