"""A program that is the board of the manual's `lines.py`, on a pseudo-terminal. It shares no code with Espiga.

    serial_board.py CABLE SETTINGS

It prints its port's path. A WAV or CSV file that is put at CABLE is played into its inputs, at 1000 µV for full scale.
"""

import json
import os
import sys
import time
import tty
import wave
from pathlib import Path

import numpy as np

cable = Path(sys.argv[1])
settings = {
    "speed": 1,  # times real time, to keep a test short
    "rate_hz": 251.0,  # by the player's clock
    "gains": [1] * 8,
    "outputs": list(range(8)),  # that each input is wired to
    "cutoff_hz": 1e6,  # of a first-order low-pass filter
    "drops_at_s": 1e6,  # here 50 samples are lost, and not counted
} | json.loads(sys.argv[2])


def converted_uv():
    if cable.read_bytes().startswith(b"RIFF"):
        with wave.open(str(cable)) as file:
            values = np.frombuffer(file.readframes(file.getnframes()), "<i2").reshape(-1, file.getnchannels()) / 32767
            rate_hz = file.getframerate()
    else:
        values, rate_hz = np.loadtxt(cable, delimiter=",", ndmin=2), 1000
    cable.unlink()
    response = 1 / (1 + 1j * np.fft.rfftfreq(len(values), 1 / rate_hz) / settings["cutoff_hz"])
    outputs_uv = 1000 * np.fft.irfft(np.fft.rfft(values.T) * response, len(values))
    times_s = np.arange(0, len(values) / rate_hz, 1 / settings["rate_hz"])
    times_s[times_s > settings["drops_at_s"]] += 0.2
    rows_uv = [np.interp(times_s * rate_hz, np.arange(len(values)), outputs_uv[n]) for n in settings["outputs"]]
    return iter(np.transpose(rows_uv) * settings["gains"])


board_end, port_end = os.openpty()
tty.setraw(port_end)
print(os.ttyname(port_end), flush=True)
noise, signal_uv, number = np.random.default_rng(0), iter(()), 0
while True:
    if cable.exists():
        signal_uv = converted_uv()
    for _ in range(5 * settings["speed"]):
        counts = np.rint(10 * (next(signal_uv, 0) + 300 + noise.normal(0, 0.2, 8)))
        os.write(board_end, b"%d,%d,%d,%d,%d,%d,%d,%d,%d\n" % (number, *counts))
        number += 1
    time.sleep(0.02)
