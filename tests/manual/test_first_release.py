"""All that the first release's manual offered still works from where it was.

These lists are frozen, and do not read today's manual. Never take anything out of them.
"""

import http.client
import inspect
import json
import re
import subprocess
from contextlib import closing
from importlib import import_module
from pathlib import Path
from time import monotonic, sleep
from typing import get_args, get_type_hints

import pytest

import espiga_host
from espiga_device.bench import Check, Outcome, PinChange
from tests.manual.members import missing

STORED = Path(__file__).parents[1] / "stored"

FLAGS = {
    "demo": "--speed --duration --port --out --no-browser",
    "run": "--config --replay --speed --duration --port --out --rate --labels --unit",
    "secure": "--config --host --name --renew",
    "pull": "--out --watch --token --fingerprint",
    "info": "--json --rate --labels --unit",
    "analyze": "--out --electrodes --config --jobs --scheduler --rate --labels --unit",
    "waves": "--channel --no-filter --out --rate --labels --unit",
    "review": "--electrodes --config --port --host --credentials --no-browser --rate --labels --unit",
    "report": "--out --html --electrodes --config --jobs --scheduler --rate --labels --unit",
    "map": "--at --band --from --to --spike --counts --out --values --views --electrodes --keep-bad "
    "--no-filter --average-reference --laplacian --order --palette --limit --rate --labels --unit",
    "movie": "--from --to --out --speed --size --electrodes --keep-bad --no-filter --average-reference "
    "--laplacian --order --palette --limit --rate --labels --unit",
    "export": "--out --bids --subject --from --to --electrodes --montage --detect --clean --suppress-peaks "
    "--anonymise --rate --labels --unit",
    "digitize": "--labels --mm-per-s --uv-per-mm --dpi --rotate --positive-up --method --out",
    "evaluate": "--marks --out --json --electrodes --config --from --to --tolerance --max-pictures --rate "
    "--labels --unit",
    "calibrate": "--marks --out --electrodes --config --rate --labels --unit",
    "bands": "--out --stats --json --figures --channel --bands --offset --resample --no-suppression --jobs "
    "--scheduler --rate --labels --unit",
    "doctor": "--config",
    "hil": "--junit --out --config --jobs --no-strict",
    "examples": "--out",
}

# Parameters in their order. Those after `*` are given by keyword, and those that end in `=` may be left out.
CALLS = {
    "espiga_host:read": "path * rate_hz= labels= unit=",
    "espiga_host:analyze": "recording * electrodes= sensitivity=",
    "espiga_host:voltage_map": "recording at_s",
    "espiga_host:band_power_map": "recording band from_s= to_s=",
    "espiga_host:average_spike_map": "analysis group=",
    "espiga_host:spike_count_map": "analysis",
    "espiga_host:write_movie": "recording path from_s to_s * speed=",
    "espiga_host:write_report": "analysis path",
    "espiga_host:to_mne": "recording events=",
    "espiga_host:from_mne": "raw",
    "espiga_host:Recording.read_uv": "self start stop rows=",
    "espiga_host:ScalpMap.at": "self electrodes=",
    "espiga_host:ScalpMap.plot": "self views= palette= limit=",
    "espiga_host:ScalpMap.save": "self path views= palette= limit=",
    "espiga_device.bench:run_scenario": "scenario * config= strict= out=",
    "espiga_firmware.converters.converter:Frame": "counts lost_before lead_off time_s ready_ns",
    "espiga_firmware.converters.converter:Scale": "min_count max_count min_uv max_uv",
    "espiga_firmware.converters.driver:Driver": "settings scale pins open simulate= faults=",
    "espiga_firmware.ports.clock:SteadyClock": "",
    "espiga_firmware.ports.clock:SteadyClock.now_s": "self",
    "espiga_firmware.ports.clock:SteadyClock.sleep_until": "self time_s",
    "espiga_firmware.ports.gpiod_lines:GpiodEdges": "bcm",
    "espiga_firmware.ports.gpiod_lines:GpiodEdges.wait": "self timeout_s",
    "espiga_firmware.ports.gpiod_lines:GpiodEdges.close": "self",
    "espiga_firmware.ports.serial_port:Arrival": "data time_s ready_ns",
    "espiga_firmware.ports.serial_port:PySerialPort": "name baud",
    "espiga_firmware.ports.serial_port:PySerialPort.open": "self",
    "espiga_firmware.ports.serial_port:PySerialPort.write": "self data",
    "espiga_firmware.ports.serial_port:PySerialPort.receive": "self",
    "espiga_firmware.ports.serial_port:PySerialPort.close": "self",
    "espiga_firmware.ports.spidev_bus:SpidevBus": "bus device * mode speed_hz",
    "espiga_firmware.ports.spidev_bus:SpidevBus.transfer": "self sent",
    "espiga_firmware.ports.spidev_bus:SpidevBus.close": "self",
}

EVENT = "onset_s duration_s trial_type channels detected_at_s confidence criteria frequency_hz side label text"
PARAMETERS = (
    "duration_1_ms duration_2_ms duration_a_ms duration_b_ms amplitude_uv amplitude_a_uv amplitude_b_uv "
    "rise_slope_uv_ms fall_slope_uv_ms sharpness_uv_ms2"
)
STATUS = (
    "time_s simulated alarms quality session phase sensitivity repeat_count window_confirmed samples_lost clean_s "
    "counts disk_free_mb"
)
MAP_OPTIONS = {
    "electrodes": ["Fp1", "Fp2", "T7", "T8"],
    "order": 3,
    "laplacian": True,
    "average_reference": True,
    "filtered": True,
    "keep_bad": True,
}
ACTIONS = [
    {"action": "acknowledge"},
    {"action": "mute", "duration_s": 5},
    {"action": "unmute"},
    {"action": "repeat_count", "value": 20},
    {"action": "sensitivity", "value": "high"},
    {"action": "start_phase", "name": "photic", "duration_s": 3600},
    {"action": "end_phase"},
    {"action": "note", "text": "door opened"},
    {"action": "stop_recording"},
    {"action": "start_recording", "subject": "S1"},
]


def find(place):
    module, _, names = place.partition(":")
    found = import_module(module)
    for name in names.split("."):
        found = getattr(found, name)
    return found


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_keeps_its_flags(command, espiga):
    offered = re.findall(r"^  (?:-\w, )?(--[\w-]+)", espiga(command, "--help").stdout, re.MULTILINE)
    assert set(FLAGS[command].split()) <= set(offered)


@pytest.mark.parametrize("place", CALLS)
def test_a_call_keeps_its_place_and_its_parameters(place):
    signature = inspect.signature(find(place))
    ordered, _, keywords = (part.split() for part in CALLS[place].partition("*"))
    by_order = [name.rstrip("=") for name in ordered]
    by_keyword = {name.rstrip("="): name.rstrip("=") for name in keywords}
    given = signature.bind(*by_order, **by_keyword).arguments
    assert given == {name: name for name in by_order} | by_keyword
    signature.bind(**{name: name for name in ordered + keywords if not name.endswith("=")})


def test_the_firmwares_constants_errors_and_edges():
    assert find("espiga_firmware.converters.converter:RATE_HZ") == 250
    assert 0 < find("espiga_firmware.converters.converter:SILENCE_LIMIT_S") < 0.5
    assert missing(find("espiga_firmware.converters.converter:ConverterSettings")(), "type simulated") == []
    assert issubclass(find("espiga_firmware.errors:HardwareError"), espiga_host.EspigaError)
    edge, _ = get_args(get_type_hints(find("espiga_firmware.ports.gpiod_lines:GpiodEdges.wait"))["return"])
    assert missing(edge, "number time_s ready_ns") == []


def test_the_example_converter_records(espiga, tmp_path):
    config, out = STORED / "converter" / "lines.yaml", tmp_path / "session"
    run = espiga("run", "--config", config, "--speed", "max", "--duration", 3, "--port", 0, "--out", out)
    assert run.returncode == 0, run.stderr
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["duration_s"], summary["samples_lost"]) == (3, 0)


def test_what_a_converter_is_handed_keeps_its_attributes(handed):
    assert {"n_inputs", "bipolar"} <= handed["wiring"]
    assert {"signal", "faults"} <= handed["simulation"]
    assert "frames_uv" in handed["signal"]
    assert {"kind", "at_s", "duration_s", "inputs"} <= handed["fault"]
    assert {"now_s", "sample", "wait_for", "sleep_until"} <= handed["clock"]


def test_the_benchs_results_keep_their_attributes():
    outcome = "passed skipped checks pin_changes events samples_lost read_delays_ms alarm_delays_ms session"
    assert missing(Outcome, outcome) == []
    assert missing(Check, "expected passed found delay_s") == []
    assert missing(PinChange, "time_s pin on") == []


@pytest.fixture(scope="module")
def recording():
    return espiga_host.read(STORED / "v1" / "session")


@pytest.fixture(scope="module")
def analysis(recording):
    return espiga_host.analyze(recording)


def test_the_hosts_objects_keep_their_classes_and_attributes(recording, analysis):
    scalp = espiga_host.spike_count_map(analysis)
    assert isinstance(recording, espiga_host.Recording)
    assert isinstance(analysis, espiga_host.Analysis)
    assert isinstance(scalp, espiga_host.ScalpMap)
    for thing, names in [
        (recording, "rate_hz n_samples duration_s start channels events"),
        (recording.channels[0], "name label electrode"),
        (recording.events[0], EVENT),
        (analysis, "events spikes reviewed verdicts groups"),
        (analysis.events[0], EVENT),
        (analysis.reviewed[0], "status"),
        (analysis.spikes[0], "peak_s channel polarity confidence criteria parameters"),
        (analysis.spikes[0].parameters, PARAMETERS),
        (analysis.groups[0], "number members leftover average"),
        (analysis.groups[0].average, "channels times_s samples_uv"),
        (scalp, "electrodes left_out unit"),
    ]:
        assert missing(thing, names) == []
    assert {"spike", "spike_wave"} <= {event.trial_type for event in analysis.events}


def test_the_maps_and_the_movie_keep_their_options(recording, analysis, tmp_path):
    for scalp in (
        espiga_host.voltage_map(recording, 5.0, **MAP_OPTIONS),
        espiga_host.band_power_map(recording, "alpha", **MAP_OPTIONS),
        espiga_host.average_spike_map(analysis, **MAP_OPTIONS),
        espiga_host.spike_count_map(analysis, **MAP_OPTIONS | {"laplacian": False}),
    ):
        assert sorted(scalp.electrodes) == MAP_OPTIONS["electrodes"]
    espiga_host.write_movie(recording, tmp_path / "movie.gif", 5.0, 5.05, **MAP_OPTIONS)
    assert (tmp_path / "movie.gif").read_bytes().startswith(b"GIF")


@pytest.fixture
def port(espiga_command, tmp_path):
    """The port of a demo that has printed its address."""
    command = [*espiga_command, "demo", "--speed", "5", "--port", "0", "--no-browser", "--out", tmp_path / "first"]
    log = tmp_path / "log"
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output, cwd=tmp_path) as demo:
        try:
            yield int(wait_for(lambda: re.search(r"http://127\.0\.0\.1:(\d+)", log.read_text("utf-8")))[1])
        finally:
            demo.terminate()


def wait_for(look):
    deadline_s = monotonic() + 60
    while not (found := look()):
        assert monotonic() < deadline_s
        sleep(0.1)
    return found


def ask(port, route, body=None):
    """Returns the reply's JSON, or None if the request is refused."""
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        method, sent = ("GET", None) if body is None else ("POST", json.dumps(body))
        connection.request(method, f"/api/v1/{route}", sent, {"Content-Type": "application/json"})
        reply = connection.getresponse()
        return json.load(reply) if reply.status == 200 else None


def first_update_with_a_spike(port):
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        connection.request("GET", "/api/v1/stream")
        messages = (json.loads(line[5:]) for line in connection.getresponse() if line.startswith(b"data:"))
        return next(message for message in messages if message.get("spikes"))


def test_the_routes_keep_their_keys_and_actions(port):
    update = first_update_with_a_spike(port)
    spike, status = update["spikes"][0], ask(port, "status")
    wave = wait_for(lambda: ask(port, f"wave?channel={spike['channel']}&peak_s={spike['peak_s']}"))
    assert wait_for(lambda: ask(port, "actions", {"action": "confirm_window"}) == {})
    assert [action for action in ACTIONS if ask(port, "actions", action) != {}] == []
    manifest = wait_for(lambda: ask(port, "sessions/first"))
    assert ask(port, "sessions/first/files/summary.json")["state"] == "closed"
    assert ask(port, "sessions/first/receipt", manifest) is not None
    for reply, keys in [
        (ask(port, "monitor"), "espiga_version rate_hz channels montage montages"),
        (status, f"{STATUS} age_s"),
        (status["alarms"], "spike_lamp clinical_lamp technical_lamp clinical clinical_onset_s faults mute_left_s"),
        (status["quality"][0], "name rms_uv hum_uv state"),
        (status["session"], "name subject onset_s"),
        (update, "first_sample samples_uv events ongoing spikes status sent_s sample_age_s"),
        (update["status"], STATUS),
        (update["events"][0], EVENT),
        (spike, "peak_s channel polarity parameters key_times_s key_values_uv confidence criteria"),
        (spike["parameters"], PARAMETERS),
        (wave, "start_s rate_hz samples_uv"),
        (ask(port, "sessions")["sessions"][0], "name state subject started_at duration_s size_bytes verified"),
        (manifest["files"][0], "name size_bytes sha256"),
    ]:
        assert set(keys.split()) <= set(reply)
