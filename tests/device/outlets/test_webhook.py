import base64
import dataclasses
import json
import threading
import time
from contextlib import closing, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

import msgspec
import numpy as np
import pytest

from espiga_device.alarms.rules import AlarmRules
from espiga_device.alarms.settings import AlarmSettings
from espiga_device.alarms.state import AlarmState, TechnicalFault
from espiga_device.eeg.events import Event, Findings
from espiga_device.live.updates import Update
from espiga_device.monitor.assembly import open_outlets
from espiga_device.outlets import courier, web_request
from espiga_device.outlets.settings import OutletSettings
from tests.device.bedside.stand_in import CHANNELS, DEADLINE_S, QUIET, wait_until

RUN = AlarmState(clinical="spike_wave", clinical_onset_s=5.0, clinical_lamp=True)


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        notice = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.requests.append((self.path, self.headers["Authorization"]))
        self.server.notices.append(notice)
        self.server.may_answer.wait(DEADLINE_S)
        if self.server.statuses[:1] == ["dribble"]:
            self.server.statuses.pop(0)
            with suppress(OSError):
                for _ in range(6000):
                    self.wfile.write(b"H")
                    time.sleep(0.01)
        elif status := self.server.statuses.pop(0) if self.server.statuses else 204:
            self.wfile.write(f"HTTP/1.0 {status} X\r\nLocation: /elsewhere\r\n\r\n".encode())


@pytest.fixture
def receiver(monkeypatch):
    """It answers with its `statuses` in turn, and then with 204. A status of None hangs up."""
    monkeypatch.setattr(courier, "FIRST_PAUSE_S", 0.01)
    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.notices, server.requests, server.statuses, server.may_answer = [], [], [], threading.Event()
        server.may_answer.set()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://ward:pass%20word@127.0.0.1:{server.server_port}/hook/SECRET?key=SECRET"
        (outlet,) = open_outlets(OutletSettings(name="Bed 2", webhook_url=url), CHANNELS)

        def tell(*states):
            for alarms in states:
                outlet.notify(Update(0, np.zeros((8, 0)), 0, Findings(), dataclasses.replace(QUIET, alarms=alarms)))

        server.outlet = outlet
        server.tell, server.faults = tell, lambda: tuple(outlet.faults())
        with closing(outlet):
            yield server
        server.shutdown()


def told(receiver, count):
    wait_until(lambda: len(receiver.notices) >= count)
    return [(notice["alarm"], notice["change"]) for notice in receiver.notices]


def test_each_alarm_is_told_once_when_raised_and_once_when_cleared(receiver):
    lead = AlarmState(faults=(TechnicalFault("electrode", "T7 is off", ("T7",)),), mute_left_s=9)
    second_run = dataclasses.replace(RUN, clinical_onset_s=20.0)
    receiver.tell(AlarmState(spike_lamp=True), RUN, RUN, second_run, AlarmState(), lead, lead, AlarmState())

    assert told(receiver, 5) == [
        *(("spike_wave", "raised"), ("spike_wave", "raised"), ("spike_wave", "cleared")),
        *(("electrode", "raised"), ("electrode", "cleared")),
    ]
    assert receiver.notices[0]["text"] == "Bed 2: clinical alarm raised: spike wave (simulated patient)"
    assert (receiver.notices[3]["channels"], receiver.notices[3]["muted"]) == (["T7"], True)
    assert QUIET.session.subject not in str(receiver.notices)
    login = base64.b64encode(b"ward:pass word").decode()
    assert set(receiver.requests) == {("/hook/SECRET?key=SECRET", f"Basic {login}")}


def test_a_failed_notice_is_sent_again_unchanged_before_the_next(receiver, caplog):
    receiver.statuses += [500, None, 429]
    receiver.tell(RUN, AlarmState())
    assert told(receiver, 5) == [("spike_wave", "raised")] * 4 + [("spike_wave", "cleared")]
    assert receiver.notices[0] == receiver.notices[3]
    assert "Trying again" in caplog.text
    assert "SECRET" not in caplog.text and "word" not in caplog.text


@pytest.mark.parametrize("status", [302, 404])
def test_a_notice_that_is_refused_or_redirected_is_reported_and_not_repeated(receiver, caplog, status):
    receiver.statuses.append(status)
    receiver.tell(RUN, AlarmState())
    assert told(receiver, 2) == [("spike_wave", "raised"), ("spike_wave", "cleared")]
    assert f"(status {status}). Not delivered" in caplog.text


def test_notices_that_do_not_arrive_are_a_technical_alarm_until_one_does(receiver, monkeypatch):
    monkeypatch.setattr(courier, "ALARM_AFTER_S", 0)
    receiver.statuses += [500] * 1000
    receiver.tell(RUN)
    [fault] = wait_until(receiver.faults)
    assert (fault.name, "status 500" in fault.message, "SECRET" in fault.message) == ("webhook", True, False)
    receiver.statuses[:] = [204] * 1000
    receiver.tell(AlarmState(faults=(fault,)), RUN)
    wait_until(lambda: ("spike_wave", "cleared") in told(receiver, 1) and not receiver.faults())
    assert "webhook" not in dict(told(receiver, 1))


def test_the_monitor_never_waits_for_a_receiver_that_hangs(receiver):
    receiver.may_answer.clear()
    receiver.tell(RUN)
    told(receiver, 1)
    receiver.tell(AlarmState(), RUN)
    assert told(receiver, 1) == [("spike_wave", "raised")]  # we are back, and the first is still unanswered
    receiver.may_answer.set()
    assert [change for _, change in told(receiver, 3)] == ["raised", "cleared", "raised"]


def test_the_timeout_covers_an_answer_that_comes_a_byte_at_a_time(receiver, monkeypatch):
    monkeypatch.setattr(web_request, "TIMEOUT_S", 0.3)
    receiver.statuses.append("dribble")
    receiver.tell(RUN)
    assert told(receiver, 2)[:2] == [("spike_wave", "raised")] * 2


def test_it_tells_an_acknowledgement_from_an_end_and_says_how_long_it_lasted(receiver):
    rules = AlarmRules(AlarmSettings(remind_s=20))
    for now_s in range(2, 45):
        seizure = (Event(1, min(now_s - 1, 40), "seizure", detected_at_s=2),)
        rules.advance(now_s, Findings(seizure * (now_s == 42), seizure * (now_s < 42)), ())
        if now_s in (10, 35):
            rules.acknowledge("button")
        status = dataclasses.replace(QUIET, alarms=rules.state(), simulated=False)
        receiver.outlet.notify(Update(0, np.zeros((8, 0)), 0, Findings(), status, (), rules.take_alarm_changes()))
    told(receiver, 5)
    receiver.outlet.close()
    told(receiver, 6)
    keys = "change", "fact", "going_on", "duration_s", "acknowledged_by"
    assert [tuple(notice[key] for key in keys) for notice in receiver.notices] == [
        ("raised", "raised", True, 1, None),
        ("cleared", "acknowledged", True, 9, "button"),
        ("raised", "going_on", True, 29, None),
        ("cleared", "acknowledged", True, 34, "button"),
        ("ended", "ended", False, 40, "button"),
        ("stopped", "stopped", False, None, None),
    ]
    assert receiver.notices[1]["text"].endswith("Seizure: acknowledged (button). It is still going on, after 9 s.")


def test_a_summary_gets_the_webhooks_host_alone():
    settings = OutletSettings(webhook_url="https://me:pass@ward.invalid:8443/hook/SECRET?key=1")
    assert settings.without_secrets().webhook_url == "https://ward.invalid:8443"


def test_a_summary_gets_no_secret_of_a_notice_or_a_ping():
    settings = OutletSettings(notices=("tgram://SECRET/1",), ping_url="https://ward.invalid/SECRET")
    assert "SECRET" not in repr(settings.without_secrets())


@pytest.mark.parametrize(
    "url", ["", "ward/hook", "file:///hook", "http://", "http://a b/", "http://a:x/", "http://a/\n"]
)
def test_a_webhook_that_is_not_a_web_address_is_refused(url):
    with pytest.raises(msgspec.ValidationError, match="webhook_url"):
        msgspec.convert({"webhook_url": url}, OutletSettings)
