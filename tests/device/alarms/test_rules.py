from hypothesis import given
from hypothesis import strategies as st

from espiga_device.alarms.rules import AlarmRules
from espiga_device.alarms.settings import AlarmSettings
from espiga_device.alarms.state import TechnicalFault
from espiga_device.eeg.events import Event, Findings

LOOSE_T7 = TechnicalFault("electrode", "T7 is off.", ("T7",))


def spike(at_s):
    return Event(at_s - 0.4, 0.07, "spike", detected_at_s=at_s)


def run(onset_s, end_s, kind="spike_wave"):
    return Event(onset_s, end_s - onset_s, kind, detected_at_s=onset_s + 1)


def play(settings, events, until_s, step_ticks=1, actions=None, faults=lambda _: ()):
    """The lamps' changes, when events are reported as the detector would report them."""
    rules, changes, before_s = AlarmRules(settings), [], 0
    for tick in range(step_ticks, round(until_s * 10) + step_ticks, step_ticks):
        now_s = tick / 10
        ended = [e for e in events if before_s < max(e.end_s, e.detected_at_s) <= now_s]
        ongoing = [e for e in events if e.detected_at_s <= now_s < e.end_s]
        rules.advance(now_s, Findings(tuple(ended), tuple(ongoing)), faults(now_s))
        (actions or {}).get(now_s, lambda _: None)(rules)
        changes += [(change.time_s, change.lamp, change.state) for change in rules.take_changes()]
        before_s = now_s
    return [change for change in changes if change[0] <= until_s]


def test_a_spike_gives_one_pulse_of_the_configured_length():
    assert play(AlarmSettings(spike_pulse_ms=300), [spike(2)], 5) == [(2, "spike", "on"), (2.3, "spike", "off")]


def test_spikes_within_the_hold_off_give_no_second_pulse():
    changes = play(AlarmSettings(spike_hold_off_s=2), [spike(2), spike(3), spike(4.1)], 6)
    assert [time_s for time_s, _, state in changes if state == "on"] == [2, 4.1]


def test_a_run_alarms_until_the_configured_time_after_its_end():
    changes = play(AlarmSettings(spike_wave_hold_s=5), [run(1, 10)], 20)
    assert changes == [(2, "spike_wave", "on"), (15, "spike_wave", "off")]


def test_without_a_hold_time_only_an_acknowledgement_ends_the_alarm():
    changes = play(AlarmSettings(spike_wave_hold_s=None), [run(1, 4)], 1000, actions={900: AlarmRules.acknowledge})
    assert changes == [(2, "spike_wave", "on"), (900, "spike_wave", "off")]


def test_an_acknowledged_run_stays_quiet_and_the_next_one_alarms():
    changes = play(AlarmSettings(), [run(1, 10), run(12, 15, "seizure")], 20, actions={4: AlarmRules.acknowledge})
    assert changes == [(2, "spike_wave", "on"), (4, "spike_wave", "off"), (13, "spike_wave", "on")]


def test_a_run_during_the_hold_off_alarms_when_that_ends():
    settings = AlarmSettings(spike_wave_hold_off_s=30, spike_wave_hold_s=2)
    changes = play(settings, [run(1, 5), run(10, 14)], 60, actions={4: AlarmRules.acknowledge})
    assert changes[2:] == [(34, "spike_wave", "on"), (36, "spike_wave", "off")]


def test_a_mute_expires_at_the_configured_limit_and_hides_no_run():
    actions = {1: lambda rules: rules.mute(9999)}
    changes = play(AlarmSettings(mute_s=20, spike_wave_hold_s=1), [spike(3), run(5, 8)], 30, actions=actions)
    assert changes == [(21, "spike_wave", "on"), (22, "spike_wave", "off")]


def test_a_monitor_that_starts_muted_does_not_stay_so():
    changes = play(AlarmSettings(start_muted=True, mute_s=10), [], 12, faults=lambda _: [LOOSE_T7])
    assert changes == [(10, "technical", "on")]


def test_an_acknowledged_fault_alarms_again_if_it_stays():
    changes = play(AlarmSettings(mute_s=10), [], 15, actions={2: AlarmRules.acknowledge}, faults=lambda _: [LOOSE_T7])
    assert changes == [(0.1, "technical", "on"), (2, "technical", "off"), (12, "technical", "on")]


def test_a_second_loose_lead_alarms_although_the_first_was_acknowledged():
    def faults(now_s):
        return [TechnicalFault("electrode", "Two are off.", ("T7", "O1")) if now_s >= 5 else LOOSE_T7]

    changes = play(AlarmSettings(), [], 6, actions={2: AlarmRules.acknowledge}, faults=faults)
    assert changes[-1] == (5, "technical", "on")


@given(st.lists(st.integers(5, 400), max_size=12), st.integers(2, 100))
def test_a_fast_replay_changes_the_lamps_at_the_same_times(spike_ticks, step_ticks):
    events = [*(spike(tick / 10) for tick in spike_ticks), run(10, 14), run(30, 33)]
    settings = AlarmSettings(spike_wave_hold_s=3)
    assert sorted(play(settings, events, 45, step_ticks)) == sorted(play(settings, events, 45))


def test_a_run_during_a_mute_still_alarms_when_the_mute_was_renewed():
    actions = dict.fromkeys((1, 15), lambda rules: rules.mute(None))
    changes = play(AlarmSettings(mute_s=20, spike_wave_hold_s=2), [run(5, 8)], 40, actions=actions)
    assert changes == [(35, "spike_wave", "on"), (37, "spike_wave", "off")]


def test_an_alarm_that_an_unmute_lets_out_lasts_its_usual_time():
    actions = {1: lambda rules: rules.mute(None), 10: AlarmRules.unmute}
    changes = play(AlarmSettings(mute_s=20, spike_wave_hold_s=2), [run(5, 7)], 40, actions=actions)
    assert changes == [(10, "spike_wave", "on"), (12, "spike_wave", "off")]


@given(st.integers(2, 100))
def test_a_fast_replay_lets_a_muted_alarm_out_at_the_same_time(step_ticks):
    settings = AlarmSettings(start_muted=True, mute_s=10, spike_wave_hold_s=1)
    assert play(settings, [run(2, 5)], 20, step_ticks) == [(10, "spike_wave", "on"), (11, "spike_wave", "off")]
