"""Keeps the alarms that ended with no acknowledgement."""

from collections.abc import Iterable
from dataclasses import replace

from espiga_device.alarms.state import Alarm, MissedAlarm


def with_missed(missed: Iterable[MissedAlarm], alarm: Alarm) -> tuple[MissedAlarm, ...]:
    """Adds an alarm. Each name has one entry, so that a night of faults cannot crowd out its seizure."""
    by_name = {each.name: each for each in missed}
    entry = MissedAlarm(alarm.kind, alarm.name, 1, alarm.onset_s, alarm.duration_s, alarm.began_at, alarm.channels)
    if known := by_name.get(alarm.name):
        entry = replace(max(known, entry, key=lambda each: each.duration_s), count=known.count + 1)
    by_name[alarm.name] = entry
    return tuple(sorted(by_name.values(), key=lambda each: (each.kind != "clinical", -each.duration_s)))
