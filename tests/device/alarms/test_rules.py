from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from espiga_device.alarms.rules import AlarmRules
from espiga_device.alarms.settings import AlarmSettings
from espiga_device.alarms.state import TechnicalFault
from espiga_device.eeg.events import Event, Findings

LOOSE_T7 = TechnicalFault("electrode", "T7 is off.", ("T7",))
MINOR_T7 = replace(LOOSE_T7, priority="low")


def spike(at_s):
    return Event(at_s - 0.4, 0.07, "spike", detected_at_s=at_s)


def run(onset_s, end_s, kind="spike_wave"):
    return Event(onset_s, end_s - onset_s, kind, detected_at_s=onset_s + 1)


def play(settings, events, until_s, step_ticks=1, actions=None, faults=lambda _: (), rules=None):
    """The lamps' changes, when events are reported as the detector would report them."""
    rules, changes, before_s = rules or AlarmRules(settings), [], 0
    for tick in range(step_ticks, round(until_s * 10) + step_ticks, step_ticks):
        now_s = tick / 10
        ended = [e for e in events if before_s < max(e.end_s, e.detected_at_s) <= now_s]
        ongoing = [replace(e, duration_s=now_s - e.onset_s) for e in events if e.detected_at_s <= now_s < e.end_s]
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


def after(settings, events, until_s, **options):
    play(settings, events, until_s, rules=(rules := AlarmRules(settings)), **options)
    return rules


@pytest.mark.parametrize("step_ticks", [1, 7, 100])
def test_only_a_run_that_lasts_the_delay_sounds_and_then_at_that_time(step_ticks):
    settings = AlarmSettings(after_s=10, spike_wave_hold_s=5)
    changes = play(settings, [run(1, 10.5), run(20, 40)], 50, step_ticks)
    assert changes == [(30, "spike_wave", "on"), (45, "spike_wave", "off")]


def test_with_no_hold_the_lamp_is_lit_just_while_the_run_goes_on():
    assert play(AlarmSettings(spike_wave_hold_s=0), [run(1, 10)], 20) == [
        (2, "spike_wave", "on"),
        (10, "spike_wave", "off"),
    ]


def test_an_acknowledged_seizure_sounds_again_while_it_goes_on_whatever_the_hold_off():
    actions = dict.fromkeys((10, 140), AlarmRules.acknowledge)
    changes = play(AlarmSettings(spike_wave_hold_off_s=900), [run(1, 200, "seizure")], 400, 10, actions)
    assert [(time_s, state) for time_s, _, state in changes] == [(2, "on"), (10, "off"), (130, "on"), (140, "off")]


def test_at_five_minutes_it_is_urgent_and_sounds_although_just_acknowledged():
    rules = after(AlarmSettings(), [run(0, 900, "seizure")], 300, step_ticks=10, actions={295: AlarmRules.acknowledge})
    [alarm] = rules.state().active
    assert rules.state().clinical_lamp
    assert (alarm.priority, alarm.urgency, alarm.duration_s, alarm.answer) == ("urgent", "long", 300, None)


@pytest.mark.parametrize(
    ("onsets_s", "duration_s", "urgency"),
    [((0, 50, 100), 12, "cluster"), ((0, 50, 300), 12, ""), ((0, 50, 100), 3, "")],
)
def test_three_seizures_close_together_are_urgent_and_brief_runs_are_not(onsets_s, duration_s, urgency):
    events = [run(onset_s, onset_s + duration_s) for onset_s in onsets_s]
    assert after(AlarmSettings(cluster_s=200), events, 320, step_ticks=10).state().active[0].urgency == urgency


def test_a_run_that_becomes_a_seizure_is_one_alarm():
    state = after(AlarmSettings(spike_wave_hold_s=1), [run(1, 20), run(5, 30, "seizure")], 40).state()
    assert [(each.name, each.count, each.onset_s, each.duration_s) for each in state.missed] == [("seizure", 1, 1, 29)]


def test_alarms_that_nobody_acknowledged_stay_until_someone_does():
    events = [run(1, 81, "seizure"), run(100, 112, "seizure"), run(150, 152)]
    rules = after(AlarmSettings(), events, 1000, step_ticks=10, faults=lambda now_s: [LOOSE_T7] * (200 <= now_s < 205))
    missed = [(each.name, each.count, each.duration_s) for each in rules.state().missed]
    assert missed == [("seizure", 2, 80), ("spike_wave", 1, 2), ("electrode", 1, 4)]
    rules.acknowledge()
    assert rules.state().missed == ()


def test_silencing_a_fault_does_not_hide_a_missed_seizure():
    rules = after(AlarmSettings(spike_wave_hold_s=1), [run(1, 5, "seizure")], 10, faults=lambda _: [LOOSE_T7])
    rules.acknowledge("page")
    assert [each.name for each in rules.state().missed] == ["seizure"]
    assert [(each.answer.by, each.answer.time_s) for each in rules.state().active] == [("page", 10)]


def test_a_new_subject_inherits_no_alarm_but_a_run_that_goes_on_stays():
    assert after(AlarmSettings(), [run(1, 5)], 9, actions={8: AlarmRules.forget_subject}).state().active == ()
    assert after(AlarmSettings(), [run(1, 50)], 9, actions={8: AlarmRules.forget_subject}).state().clinical_lamp


def test_at_night_a_minor_fault_gets_its_grace_sounds_once_and_again_only_if_it_gets_worse():
    def faults(now_s):
        return [] if 20 <= now_s < 21 else [MINOR_T7 if now_s < 500 else LOOSE_T7]

    rules = AlarmRules(AlarmSettings())
    rules.mode = "night"
    changes = play(None, [], 510, 10, {60: AlarmRules.acknowledge}, faults, rules)
    assert changes == [(51, "technical", "on"), (60, "technical", "off"), (500, "technical", "on")]
