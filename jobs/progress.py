"""Progress on standard error: a bar on a terminal, a plain line now and then in a log."""

import sys
import time
from collections.abc import Callable
from typing import Any, Self

BAR_DELAY_SECONDS = 1.0  # a quick job shows nothing
LOG_INTERVAL_SECONDS = 30.0


class Progress:
    """The progress of one stage. With `unit="audio"`, amounts are seconds of audio.

    with Progress("aligning", total=len(groups), unit="groups") as progress:
        for group in groups:
            progress.advance()

    `advance(amount)` and `update(done, total)` both serve as callbacks for lower layers.
    `done` is what an earlier run finished: it counts towards the total but not the speed.
    A `listener` is told the amount done and the total, and then nothing is shown.
    """

    def __init__(
        self,
        label: str,
        total: float | None = None,
        unit: str = "items",
        done: float = 0,
        listener: Callable[[float, float], object] | None = None,
    ) -> None:
        self.label, self.total, self.unit, self.done = label, total, unit, done
        self.failures = 0
        self._listener = listener
        self._done_before = done
        self._started = self._logged = time.monotonic()
        self._bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def restart(self, done: float, total: float) -> None:
        """Begin timing now, with `done` finished earlier."""
        self.done = self._done_before = done
        self.total = total
        self._started = self._logged = time.monotonic()
        self.update(done)

    def advance(self, amount: float = 1, failures: int = 0) -> None:
        """Count `amount` more as done."""
        self.failures += failures
        self.update(self.done + amount)

    def update(self, done: float, total: float | None = None) -> None:
        """Set how much is done, and the total if it has changed."""
        self.done = done
        self.total = self.total if total is None else total
        now = time.monotonic()
        if self._listener:
            self._listener(self.done, self.total or 0.0)
        elif sys.stderr and sys.stderr.isatty():  # a Windows program with no console has none
            if now - self._started >= BAR_DELAY_SECONDS:
                self._draw()
        elif now - self._logged >= LOG_INTERVAL_SECONDS:
            self._logged = now
            print(f"{self.label}: {self.describe()}", file=sys.stderr, flush=True)

    def write(self, line: str, error: bool = True) -> None:
        """Print a line on standard error, or standard output, without tearing the bar."""
        if self._bar is not None:
            self._bar.clear()
        print(line, file=sys.stderr if error else sys.stdout, flush=True)

    def describe(self) -> str:
        """Amount done, speed, time left and failures, in one line."""
        speed = (self.done - self._done_before) / max(time.monotonic() - self._started, 1e-9)
        if self.unit == "audio":
            total = f" of {self.total / 3600:.2f}" if self.total else ""
            parts = [f"{self.done / 3600:.2f}{total} h", f"{speed:.1f}x real time"]
        else:
            total = f" of {self.total:,.0f}" if self.total else ""
            parts = [f"{self.done:,.0f}{total} {self.unit}", f"{speed:,.1f} a second"]
        if self.total and speed > 0:
            parts.append(f"{clock(max(self.total - self.done, 0) / speed)} left")
        if self.failures:
            parts.append(f"{self.failures:,} failed")
        return ", ".join(parts)

    def _draw(self) -> None:
        if self._bar is None:
            from tqdm import tqdm

            middle = ": {percentage:3.0f}%|{bar}|" if self.total else ":"
            self._bar = tqdm(
                desc=self.describe(),
                total=self.total,
                initial=min(self.done, self.total or self.done),
                bar_format=self.label + middle + " {desc}",
                dynamic_ncols=True,
                miniters=0,
                leave=False,
            )
        self._bar.total = self.total
        self._bar.set_description_str(self.describe(), refresh=False)
        self._bar.update(min(self.done, self.total or self.done) - self._bar.n)


def clock(seconds: float) -> str:
    """A length of time as `h:mm:ss`."""
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
