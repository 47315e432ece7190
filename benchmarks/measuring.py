"""Timing and memory measurement shared by the benchmarks."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def in_new_process(*arguments: str | Path | float) -> float:
    """Run Python with these arguments, and return its peak memory in GB."""
    command = [sys.executable, "-W", "ignore", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    return usage.ru_maxrss * 1024 / 1e9


def report_ratio(task: str, ours: float, peer: float, target: float) -> None:
    verdict = "met" if peer / ours >= target else "MISSED"
    print(
        f"{task}: {ours:.3g} s against {peer:.3g} s, {peer / ours:.1f} times faster ({target} "
        f"{verdict})"
    )


def report_limit(task: str, value: float, limit: float, unit: str) -> None:
    print(f"{task}: {value:.3g} {unit} ({limit} {unit} {'met' if value <= limit else 'MISSED'})")
