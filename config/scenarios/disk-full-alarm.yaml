# The disk is full for longer than the ring can hold. Alarms go on; what could not be kept is a counted gap.
version: 1
name: A run alarms while the disk is full
duration_s: 17
config:
  recording: {buffer_s: 5}
patient:
  script:
    - {kind: spike_wave, at_s: 7, duration_s: 4}
faults:
  - {kind: disk_full, at_s: 3.5, duration_s: 9}
expect:
  pins:
    - {pin: technical, stays: off, to_s: 3.5}
    - {pin: technical, turns: on, from_s: 3.5, within_s: 2}
    - {pin: technical, stays: on, from_s: 5.5, to_s: 12.5}
    - {pin: technical, turns: off, from_s: 12.5, within_s: 4}
    - {pin: spike_wave, turns: on, from_s: 7, within_s: 2}
    - {pin: spike, stays: off, to_s: 7}
    - {pin: spike, stays: off, from_s: 12}
    - {pin: heartbeat, stays: beating, from_s: 1}
  events:
    - {type: spike_wave, exactly: 1}
  samples_lost: {at_least: 750, at_most: 1250}
