"""What the monitor says and stores when it cannot see."""

import msgspec
import pytest

from espiga_device.bedside.settings import BedsideSettings
from espiga_device.configuration.config import Config
from espiga_device.eeg.electrodes import DEFAULT_ELECTRODES
from espiga_device.eeg.events import BLIND_CAUSES, Event, Findings
from espiga_device.formats.summary import Tally, read_summary
from espiga_device.formats.tables import read_events
from espiga_device.monitor.assembly import Machine, open_monitor
from espiga_device.monitor.plan import plan_run
from espiga_device.words import catalogue
from espiga_host.analysis.analyze import analyze_recording
from espiga_host.intake.recordings import open_recording
from tests.device.detection.signals import patient
from tests.device.detection.troubles import bridged, during
from tests.device.eeg.in_memory import recording_of


class Statuses(list):
    def notify(self, update):
        self.append(update.status)


def test_bridged_electrodes_light_the_lamp_with_cause_and_fix_and_analyze_finds_the_same_time(tmp_path):
    eeg_uv = patient(70)
    replay = recording_of(dict(zip(DEFAULT_ELECTRODES, during(5, 45, bridged(eeg_uv), eeg_uv), strict=True)))
    config = msgspec.structs.replace(Config(), bedside=BedsideSettings(enabled=False))
    with open_monitor(plan_run(config, replay=replay, speed=40, out=tmp_path / "session"), Machine()) as monitor:
        monitor.listeners.append(statuses := Statuses())
        monitor.run()

    blind = [(status, fault) for status in statuses for fault in status.alarms.faults if fault.name == "blind_bridged"]
    status, fault = blind[0]
    assert status.alarms.technical_lamp and status.blind_s >= 20
    assert "bridged" in fault.message and "Wipe away the gel" in fault.message
    assert blind[-1][0].time_s < 60

    live = read_summary(tmp_path / "session")
    again = analyze_recording(open_recording(tmp_path / "session"), tmp_path / "again")
    assert statuses[-1].blind_s == live.blind_s == again.blind_s == pytest.approx(40, abs=4)
    rows = [[e for e in read_events(tmp_path / name) if e.trial_type == "blind"] for name in ("session", "again")]
    assert rows[0] == rows[1] != []


def test_a_recording_counts_only_the_blindness_after_its_start():
    tally = Tally(250, from_s=100)
    tally.add(Findings(events=(Event(70, 50, "blind", label="hum"),)))
    assert tally.blind_s == 20


@pytest.mark.parametrize("cause", BLIND_CAUSES)
def test_each_cause_has_its_words(cause):
    fault = "electrode" if cause == "no_signal" else f"blind_{cause}"
    assert {f"event.blind.{cause}", f"fault.{fault}", f"fault.{fault}.advice"} <= set(catalogue())
