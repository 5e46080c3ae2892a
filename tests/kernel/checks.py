"""Runs as root in the guest that run.sh boots, once for each stage, and checks the service from outside."""

import csv
import grp
import json
import os
import pwd
import signal
import subprocess
import sys
import time
from pathlib import Path

BOARD = Path("/sys/module/board/parameters")
CONFIG = Path("/etc/espiga/espiga.yaml")
SESSIONS = Path("/var/lib/espiga/sessions")
PINS = {"spike": 17, "spike_wave": 27, "technical": 22, "heartbeat": 23}
SECOND_CHIP_SELECT_BCM = 19
RUN_AT_S = 10
WRITE_SIGNAL = """
import sys
from espiga_device.configuration.config import Config
from espiga_device.patient.script import ScriptedEvent
from espiga_device.patient.synthetic import SyntheticPatient
for name, script in (("quiet", []), ("run", [ScriptedEvent("spike_wave", float(sys.argv[1]))])):
    samples_uv = SyntheticPatient(Config().channels, script=script).samples_uv(0, 60 * 250)
    (samples_uv.T * 1000).astype("<i4", order="C").tofile(f"/srv/{name}.signal")
"""


def install():
    for attempt in ("first", "second"):
        said = run("sh", "/srv/new/systemd/install.sh", "--source", wheel("new"))
        check(f"the {attempt} run of the installer leaves the monitor running", "is running" in said and beats())
    check("the second run makes no copy of the configuration", list(CONFIG.parent.iterdir()) == [CONFIG])
    run("/opt/espiga/bin/python", "-c", WRITE_SIGNAL, RUN_AT_S)


def boot():
    check("it starts at boot", unit("ActiveState") == "active" and unit("NRestarts") == "0" and beats())
    check_user_and_priority()
    check_doctor()
    check_alarm()
    check_board_that_dies()
    check_watchdog()
    check_kill()
    check_bench()
    check_upgrade()
    check_undo()


def check_user_and_priority():
    monitor = int(unit("MainPID"))
    [reader] = set(map(int, Path("/sys/fs/cgroup/system.slice/espiga.service/cgroup.procs").read_text().split())) - {
        monitor
    }
    for name, pid, priority in (("monitor", monitor, 40), ("reader", reader, 50)):
        is_fifo = os.sched_getscheduler(pid) & ~os.SCHED_RESET_ON_FORK == os.SCHED_FIFO
        found = Path(f"/proc/{pid}").owner(), is_fifo, os.sched_getparam(pid).sched_priority
        check(
            f"the {name} runs as espiga, at real-time priority {priority}", found == ("espiga", True, priority), found
        )
    check("a PiEEG-16's second chip is deselected", is_high(SECOND_CHIP_SELECT_BCM))


def check_doctor():
    play("quiet")
    run("systemctl", "start", "espiga-doctor")
    run("journalctl", "--sync")
    said = run("journalctl", "-u", "espiga-doctor", "-o", "cat")
    passed = {line[6:26].strip() for line in said.splitlines() if line.startswith("OK")}
    wanted = {"SPI", "GPIO chip", "Real-time priority", "Converter", "Frames", "Rate", "Gain", "Noise", "Button"}
    check("the doctor's unit finds the board sound", wanted <= passed and " 0 failed" in said, said)
    check("the monitor returns after the doctor", comes(beats, 30))


def check_alarm():
    play("run")
    early = comes(lambda: is_on("spike_wave"), RUN_AT_S)
    check("quiet EEG through the chip lights no lamp", not early and not is_on("technical"))
    check("a spike-wave run through the chip raises its pin within 2 s", comes(lambda: is_on("spike_wave"), 2))
    time.sleep(6)
    run("systemctl", "stop", "espiga")
    check("a stop puts every pin off", not any(map(is_on, PINS)))
    found = summary(sessions()[-1])
    whole = (found["state"], found["samples_lost"], found["counts"]["spike_wave"]) == ("closed", 0, 1)
    check("the session is closed, holds the run, and has lost no sample", whole, found)


def check_board_that_dies():
    restart_on("quiet")
    monitor = unit("MainPID")
    (BOARD / "dead").write_text("1")
    died_s = time.monotonic()
    check("a board that dies lights the technical lamp within 2 s", comes(lambda: is_on("technical"), 2))
    check("and stills the heartbeat", not beats())
    (BOARD / "dead").write_text("0")
    dead_s = time.monotonic() - died_s
    back = comes(lambda: not is_on("technical"), 15) and beats()
    check("when it returns, the same monitor goes on", back and unit("MainPID") == monitor)
    run("systemctl", "stop", "espiga")
    with (sessions()[-1] / "events.tsv").open() as table:
        gaps_s = [float(row["duration"]) for row in csv.DictReader(table, delimiter="\t") if row["trial_type"] == "gap"]
    check(f"the {dead_s:.1f} s without it are a gap", dead_s <= sum(gaps_s) <= dead_s + 1, gaps_s)

    (BOARD / "dead").write_text("1")
    run("systemctl", "start", "--no-block", "espiga")
    check("a board that is absent at the start lights the technical lamp", comes(lambda: is_on("technical"), 15))
    (BOARD / "dead").write_text("0")
    check("and is found when it is switched on", comes(beats, 30))


def check_watchdog():
    restart_on("quiet")
    monitor, interrupted = unit("MainPID"), sessions()[-1]
    os.kill(int(monitor), signal.SIGSTOP)
    replaced = comes(lambda: beats() and unit("MainPID") != monitor, 70)
    check("the watchdog replaces a monitor that hangs", replaced and "Watchdog timeout" in journal())
    recovered = comes(lambda: summary(interrupted)["state"] != "recording", 10) and summary(interrupted)["duration_s"]
    check("and the new one closes the interrupted session", recovered, summary(interrupted))


def check_kill():
    restart_on("run")
    check("the alarm is on before the kill", comes(lambda: is_on("spike_wave"), RUN_AT_S))
    os.kill(int(unit("MainPID")), signal.SIGKILL)
    time.sleep(0.5)
    run("systemctl", "stop", "espiga")
    check("after kill -9 and a stop, every pin is off", not any(map(is_on, PINS)), list(filter(is_on, PINS)))


def check_bench():
    names = ("board-spike-wave", "reader-killed")
    scenarios = [f"/srv/new/config/scenarios/{name}.yaml" for name in names]
    player = f"{sys.executable} {__file__} sound-card {{wav}}"
    said = run("espiga", "hil", *scenarios, "--config", CONFIG, "--play", player, "--out", "/tmp/hil")
    check(f"the bench passes on this board: {', '.join(names)}", f"{len(names)} passed" in said, said)


def check_upgrade():
    # The environment stays, since making one takes the emulator minutes. The first release replaces Espiga in it.
    run("rm", "-rf", SESSIONS.parent, CONFIG.parent)
    run("sh", "/srv/old/systemd/install.sh", "--source", wheel("old"))
    check("the first release installs and runs", is_installed("old") and beats())
    CONFIG.write_text(edited := CONFIG.read_text() + "recording: {subject: kept}\n")
    run("systemctl", "restart", "espiga")
    time.sleep(3)
    run("sh", "/srv/new/systemd/install.sh", "--source", wheel("new"))
    first, during, *_ = sessions()
    check("the upgrade replaces the program and its units, and it runs", is_installed("new") and beats())
    check("it keeps the configuration", CONFIG.read_text() == edited and summary(sessions()[-1])["subject"] == "kept")
    for folder in (first, during):
        duration_s = json.loads(run("espiga", "info", "--json", folder / "raw.bdf"))["duration_s"]
        whole = summary(folder)["state"] == "closed" and duration_s == summary(folder)["duration_s"]
        check(f"it keeps an old session, closed and whole, of {duration_s:g} s", whole)


def check_undo():
    kept = {path: path.read_bytes() for path in SESSIONS.glob("*/raw.bdf") if summary(path.parent)["state"] == "closed"}
    run("sh", "/srv/new/systemd/install.sh", "--undo")
    left = [*Path("/opt").iterdir(), *Path("/etc/systemd").glob("**/espiga*"), *Path("/usr/local/bin").iterdir()]
    check("--undo removes the service and the program", not left, left)
    check("and leaves no pin on", not any(map(is_on, PINS)) and not beats())
    owner = pwd.getpwnam("espiga").pw_uid, grp.getgrnam("espiga").gr_gid
    same = all(path.read_bytes() == kept[path] and (path.stat().st_uid, path.stat().st_gid) == owner for path in kept)
    check(f"and keeps the {len(kept)} closed sessions, and the edited configuration", kept and same and CONFIG.exists())


def sound_card(path):
    """Plays a WAV file into the chip, through a divider that makes its full scale 1000 µV."""
    import array
    import wave

    with wave.open(path) as file:
        values, step = array.array("h", file.readframes(file.getnframes())), 8 * file.getframerate() // 250
    samples_nv = (value * 10**6 // 2**15 for at in range(0, len(values), step) for value in values[at : at + 8])
    Path("/dev/electrodes").write_bytes(array.array("i", samples_nv))


def check(claim, holds, found=""):
    print("ok  " if holds else "FAIL", claim)
    if not holds:
        sys.exit(f"{found}\n{journal()[-4000:]}")


def run(*command):
    result = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if result.returncode:
        check(f"{' '.join(result.args)} succeeds", False, result.stdout)
    return result.stdout


def journal():
    return subprocess.check_output(["journalctl", "-b", "-u", "espiga*", "-o", "short-monotonic"], text=True)


def unit(name):
    return run("systemctl", "show", "--value", "--property", name, "espiga").strip()


def wheel(version):
    return next(Path("/srv", version, "dist").glob("*.whl"))


def is_installed(version):
    packages, source = next(Path("/opt/espiga/lib").glob("*/site-packages")), Path("/srv", version)
    places = {path: packages.joinpath(*path.parts[4:]) for path in source.glob("*/espiga_*/**/*.py")}
    places |= {path: Path("/etc/systemd/system", path.name) for path in source.glob("systemd/*.service")}
    return all(place.exists() and place.read_bytes() == path.read_bytes() for path, place in places.items())


def sessions():
    return sorted(path.parent for path in SESSIONS.glob("*/summary.json"))


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def play(name):
    Path("/dev/electrodes").write_bytes(Path(f"/srv/{name}.signal").read_bytes())


def restart_on(name):
    play("quiet")
    run("systemctl", "restart", "espiga")
    if name != "quiet":
        play(name)
    time.sleep(4)


def is_high(bcm):
    return bool(int((BOARD / "levels").read_text()) >> bcm & 1)


def is_on(pin):
    return is_high(PINS[pin])


def comes(condition, within_s):
    deadline_s = time.monotonic() + within_s
    while not (holds := condition()) and time.monotonic() < deadline_s:
        time.sleep(0.05)
    return holds


def beats():
    """Returns whether the heartbeat falls and rises again."""
    return all(comes(lambda on=on: is_on("heartbeat") == on, 1.5) for on in (True, False, True))


if __name__ == "__main__":
    stage, *arguments = sys.argv[1:]
    {"install": install, "boot": boot, "sound-card": sound_card}[stage](*arguments)
    print("PASSED", stage)
