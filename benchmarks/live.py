"""The live monitor's cost beside pieeg-server's, its rate, and how fast it starts."""

import os
import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path

from benchmarks.figures import ESPIGA, Figure, Options, cost_of
from benchmarks.watching import cpu_s, memory_mb, recorded_s, started, wait_for_first_second

_WARM_UP_S = 5
# As a library: its own command contacts the internet and listens on every interface.
_PEER = """
import asyncio
from pieeg_server.acquisition import AcquisitionLoop
from pieeg_server.mock import MockHardware
from pieeg_server.recorder import Recorder

async def main():
    with MockHardware(num_channels=8) as hardware:
        acquisition = AcquisitionLoop(hardware, asyncio.get_running_loop(), mock=True)
        acquisition.unsubscribe(acquisition.queue)
        recorder = Recorder(acquisition, "peer.csv", num_channels=8)
        acquisition.start()
        await recorder.run()

asyncio.run(main())
"""


def measure(options: Options) -> Iterator[Figure]:
    length_s, folder = 5 if options.quick else 60, options.scratch
    ours = _steady_cost([*ESPIGA, "run", "--port", 0], folder, length_s)
    peer = _steady_cost([sys.executable, "-c", _PEER], folder, length_s) if find_spec("pieeg_server") else (None, None)
    yield Figure("CPU, all processes", ours[0], "% of a core", peer[0], "pieeg-server", at_most=peer[0] or 10)
    (folder / "strict.yaml").write_text("simulation: {strict: true}")
    strict = _steady_cost([*ESPIGA, "run", "--port", 0, "--config", "strict.yaml"], folder, length_s)
    name = "CPU, waking for every frame as on a real board"
    yield Figure(name, strict[0], "% of a core", peer[0], "pieeg-server", at_most=0.75 * (peer[0] or 10))
    yield Figure("memory, all processes", ours[1], "MB", peer[1], "pieeg-server", at_most=140)
    rate_hz = round(_rate_hz(folder, length_s), 1)
    yield Figure("samples a second", rate_hz, "Hz", _peer_rate_hz(folder), "pieeg-server", 250, 250)

    repeats = range(2 if options.quick else 7)
    help_s = statistics.median(cost_of([*ESPIGA, "--help"]).wall_s for _ in repeats)
    yield Figure("espiga --help", help_s, "s", at_most=0.3)
    start_s = statistics.median(_first_analysed_s(folder) for _ in repeats)
    yield Figure("start to the first analysed sample", start_s, "s", at_most=2)


def _steady_cost(command: Sequence[object], folder: Path, length_s: int) -> tuple[float, float]:
    with started(command, folder) as process:
        time.sleep(_WARM_UP_S)
        before_s = cpu_s(process)
        time.sleep(length_s)
        return 100 * (cpu_s(process) - before_s) / length_s, memory_mb(process)


def _rate_hz(folder: Path, length_s: int) -> float:
    """By the wall clock, from when each second's 250 samples reach the disk."""
    raw, arrivals_s, seen_bytes = folder / "rate" / "raw.bdf", [], 0
    with started([*ESPIGA, "run", "--port", 0, "--out", raw.parent], folder) as process:
        wait_for_first_second(process, raw.parent)
        while len(arrivals_s) <= length_s:
            if (size_bytes := raw.stat().st_size) != seen_bytes:
                seen_bytes, now_s = size_bytes, time.monotonic()
                # By whole seconds, since a file can be seen half-way through a write.
                arrivals_s += [now_s] * (int(recorded_s(raw.parent)) - len(arrivals_s))
            time.sleep(0.001)
    half = len(arrivals_s) // 2
    return 250 * half / statistics.median(b - a for a, b in zip(arrivals_s, arrivals_s[half:], strict=False))


def _peer_rate_hz(folder: Path) -> float | None:
    if not (folder / "peer.csv").exists():
        return None
    stamps_s = [float(line.partition(",")[0]) for line in (folder / "peer.csv").read_text().splitlines()[1:-1]]
    return (len(stamps_s) - 1) / (stamps_s[-1] - stamps_s[0])


def _first_analysed_s(folder: Path) -> float:
    """The monitor feeds systemd's watchdog when it has analysed samples, so listen as systemd would."""
    address = folder / "notify"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(address))
        systemd.settimeout(60)
        environment = os.environ | {"NOTIFY_SOCKET": str(address), "WATCHDOG_USEC": "1000000"}
        command, before_s = [*ESPIGA, "run", "--port", "0", "--duration", "1"], time.perf_counter()
        with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE):
            while systemd.recv(4096) != b"WATCHDOG=1":
                pass
            elapsed_s = time.perf_counter() - before_s
    address.unlink()
    return elapsed_s
