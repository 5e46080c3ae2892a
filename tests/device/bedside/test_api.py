import json
import logging
import re
import socket
import time
from contextlib import closing, contextmanager
from pathlib import Path
from typing import get_args

import numpy as np
import pytest

from espiga_device.bedside import api, history, stream
from espiga_device.bedside.server import BedsideServer
from espiga_device.bedside.settings import BedsideSettings
from espiga_device.detection.front_end.conditioner import band_passed
from espiga_device.detection.settings import DetectionSettings
from espiga_device.eeg.events import Event
from espiga_device.live import actions
from espiga_device.patient.synthetic import SyntheticPatient
from espiga_firmware.errors import EspigaError
from tests.device.bedside.stand_in import CHANNELS, StandIn, ask, connect, wait_until


def ramp_uv(first, count):
    return np.arange(first, first + count) + 0.25 * np.arange(len(CHANNELS))[:, None]


@contextmanager
def viewer(monitor):
    with closing(connect(monitor.url)) as connection:
        connection.request("GET", "/api/v1/stream")
        with connection.getresponse() as response:
            assert response.status == 200
            messages = (json.loads(line[len("data:") :]) for line in response if line.startswith(b"data:"))
            assert next(messages)["rate_hz"] == 250
            yield messages


def test_a_viewer_gets_a_backlog_and_then_every_sample_and_event_once(monitor):
    monitor.signal = ramp_uv
    monitor.find(Event(1.0, 0.0, "mark", text="before"))
    monitor.step(5000)
    with viewer(monitor) as messages:
        monitor.step()
        received = [next(messages)]
        for number in range(20):
            monitor.find(Event(20.0, 0.0, "mark", text=str(number)))
            monitor.step()
        while received[-1]["status"]["time_s"] < monitor.n_samples / 250:
            received.append(next(messages))

    first = received[0]["first_sample"]
    assert first == 5025 - 14 * 250
    samples_uv = np.hstack([message["samples_uv"] for message in received])
    np.testing.assert_array_equal(samples_uv, ramp_uv(first, monitor.n_samples - first))
    assert [event["text"] for message in received for event in message["events"]] == ["before", *map(str, range(20))]


@pytest.mark.parametrize("other", ["artifact_blink", "lead_off", "gap", "spike_wave"])
def test_a_night_of_other_events_does_not_hide_its_seizure_from_a_late_viewer(monitor, other):
    monitor.find(Event(1.0, 30.0, "seizure"), *(Event(40.0 + second, 0.3, other) for second in range(1000)))
    monitor.step()
    with viewer(monitor) as messages:
        monitor.step()
        assert [event["trial_type"] for event in next(messages)["events"]] == ["seizure"] + [other] * 200


def test_a_sample_that_was_not_measured_is_null(monitor):
    monitor.signal = lambda first, count: np.full((8, count), np.nan)
    with viewer(monitor) as messages:
        monitor.step(2)
        assert next(messages)["samples_uv"] == [[None, None]] * 8


def test_samples_keep_ageing_while_only_the_status_is_updated(monitor):
    monitor.step(age_s=30)
    with viewer(monitor) as messages:
        monitor.step(0)
        assert next(messages)["sample_age_s"] >= 30


def test_samples_older_than_the_history_are_not_confused_with_newer_ones(monitor):
    monitor.signal = ramp_uv
    for _ in range(3):
        monitor.step(history.KEPT_S * 100)
    assert ask(monitor.url, "/api/v1/wave?channel=Fp1-C3&peak_s=60").status == 404
    with viewer(monitor) as messages:
        monitor.step()
        assert next(messages)["samples_uv"][0][-1] == monitor.n_samples - 1


def test_a_viewer_that_never_reads_is_dropped_and_its_place_is_freed(tmp_path, monkeypatch):
    monkeypatch.setattr(stream, "_STALL_S", 0.2)
    with closing(StandIn(tmp_path, signal=ramp_uv, max_viewers=1)) as monitor, viewer(monitor):
        refused = ask(monitor.url, "/api/v1/stream")
        assert (refused.status, "max_viewers" in refused.json["error"]) == (503, True)
        monitor.run(3000)

        def has_room():
            with closing(connect(monitor.url)) as connection:
                connection.request("GET", "/api/v1/stream")
                return connection.getresponse().status == 200

        wait_until(has_room)


def test_the_status_says_how_old_it_is(monitor):
    assert ask(monitor.url, "/api/v1/status").status == 503
    monitor.step(500)
    time.sleep(0.05)
    status = ask(monitor.url, "/api/v1/status").json
    assert (status["time_s"], status["session"]["subject"]) == (2.0, "S01")
    assert status["age_s"] >= 0.05


def test_left_electrodes_are_placed_on_the_left_and_frontal_ones_in_front(monitor):
    channels = ask(monitor.url, "/api/v1/monitor").json["channels"]
    places = {each["name"]: (each["x"], each["y"]) for channel in channels for each in channel["electrodes"]}
    assert (places["T7"], places["C4"]) == ((-1, 0), (0.5, 0))
    assert places["Fp1"][1] > 0.9 > -0.9 > places["O1"][1]


def test_a_spikes_wave_is_the_trace_as_the_detector_filters_it(monitor):
    monitor.signal = SyntheticPatient(CHANNELS).samples_uv
    monitor.step(3000)
    wave = ask(monitor.url, "/api/v1/wave?channel=Fp1-T7&peak_s=9.0").json
    filtered_uv = band_passed(monitor.signal(0, 3000), 250)
    assert wave["start_s"] == 8.8
    np.testing.assert_allclose(wave["samples_uv"], (filtered_uv[0] - filtered_uv[4])[2200:2326], atol=0.03)


@pytest.mark.parametrize(
    ("query", "status"),
    [("channel=X&peak_s=1", 400), ("channel=Fp1-C3", 400), ("channel=Fp1-C3&peak_s=nan", 400)]
    + [(f"channel=Fp1-C3&peak_s={time_s}", 404) for time_s in ("-1", "inf", "1e300", "50")],
)
def test_a_wave_that_cannot_be_given_is_refused(monitor, query, status):
    monitor.step(1000)
    assert ask(monitor.url, f"/api/v1/wave?{query}").status == status


def test_an_action_reaches_the_monitor_and_its_refusal_comes_back(monitor):
    text = '<script>\t=1+1\n"ñ" 🧠'
    assert ask(monitor.url, "/api/v1/actions", {"action": "note", "text": text}).status == 200
    assert monitor.actions == [actions.Note(text)]
    monitor.refusal = "No phase is under way."
    refused = ask(monitor.url, "/api/v1/actions", {"action": "end_phase"})
    assert (refused.status, refused.json) == (409, {"error": "No phase is under way."})


def test_a_bad_action_never_reaches_the_monitor(monitor):
    bodies = [
        *(b"", b"{", b"[]", b"\xff\xfe", b"[" * 15_000, b'{"x":' + b"[" * 15_000),
        *(b'{"action":"note","text":"\xff"}', rb'{"action":"note","text":"\ud800"}'),
        *(b'{"action":"mute","duration_s":1e999}', {"action": "mute", "duration_s": -1}, {"action": "reboot"}),
        *({"action": "note", "text": "x" * 501}, {"action": "acknowledge", "and": 1}, {"action": "repeat_count"}),
    ]
    assert [ask(monitor.url, "/api/v1/actions", body).status for body in bodies] == [400] * len(bodies)
    assert ask(monitor.url, "/api/v1/actions", b" " * 17_000).status == 413
    assert ask(monitor.url, "/api/v1/actions", {"action": "mute"}, {"Content-Type": "text/plain"}).status == 415
    assert ask(monitor.url, "/api/v1/actions").status == 405
    assert monitor.actions == []


def test_a_flood_is_slowed_but_cannot_block_an_acknowledgement(tmp_path, monkeypatch):
    monkeypatch.setattr(api, "ACTIONS_PER_S", 1)
    monkeypatch.setattr(api, "REQUESTS_PER_S", 1)
    with closing(StandIn(tmp_path)) as monitor:
        wait_until(lambda: ask(monitor.url, "/api/v1/monitor").status == 429)
        wait_until(lambda: ask(monitor.url, "/api/v1/actions", {"action": "note", "text": "x"}).status == 429)
        assert ask(monitor.url, "/api/v1/actions", {"action": "acknowledge"}).status == 200


def test_a_taken_configured_port_gives_way_but_a_taken_explicit_one_is_an_error(tmp_path, caplog):
    with socket.create_server(("127.0.0.1", 0)) as taken, caplog.at_level(logging.WARNING):
        port = taken.getsockname()[1]
        arguments = (BedsideSettings(port=port), CHANNELS, tmp_path, None)
        with closing(BedsideServer(*arguments, detection=DetectionSettings())) as server:
            assert f":{port}/" not in server.url
            assert ask(server.url, "/").status == 200
        assert f"Port {port} is taken" in caplog.text
        with pytest.raises(EspigaError, match=f"Port {port} .* is taken"):
            BedsideServer(*arguments, port, detection=DetectionSettings())


def test_closing_ends_the_streams_and_frees_the_port(monitor):
    with viewer(monitor) as messages:
        monitor.step()
        next(messages)
        monitor.close()
        assert len(list(messages)) <= 1
    StandIn(Path(), port=monitor.port).close()


def test_the_manual_names_every_action_and_every_field(monitor):
    manual = (Path(__file__).parents[3] / "docs" / "http-api.md").read_text("utf-8")
    with viewer(monitor) as messages:
        monitor.step()
        update = next(messages)
    names = {action.__struct_config__.tag for action in get_args(actions.Action)}
    names |= {*update, *update["status"], *update["status"]["alarms"], *ask(monitor.url, "/api/v1/monitor").json}
    assert names - set(re.findall(r"`(\w+)`", manual)) == set()
