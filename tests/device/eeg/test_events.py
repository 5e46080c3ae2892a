import json
import pickle

import msgspec

from espiga_device.eeg.events import Event, EventKind, kind_of, kind_records


def test_a_kind_is_compared_printed_and_stored_as_its_plain_name():
    event = pickle.loads(pickle.dumps(Event(1.0, 3.0, EventKind.SPIKE_WAVE)))
    assert event.trial_type == "spike_wave" == f"{event.trial_type}"
    assert repr(event) == repr(Event(1.0, 3.0, "spike_wave"))
    assert json.dumps(event.trial_type).encode() == msgspec.json.encode(event.trial_type) == b'"spike_wave"'


def test_a_name_outside_the_table_is_an_artifact_by_its_prefix_and_never_alarms():
    own, unknown = kind_of("artifact_chewing"), kind_of("spindle")
    assert own.is_artifact and own.is_detected
    assert unknown.is_detected and not (unknown.is_artifact or unknown.is_discharge)
    assert own.alarm == unknown.alarm == "none"


def test_the_pages_get_every_kind_as_json():
    records = {record["name"]: record for record in json.loads(json.dumps(kind_records()))}
    assert list(records) == list(EventKind)
    assert records["seizure"]["alarm"] == "clinical"
