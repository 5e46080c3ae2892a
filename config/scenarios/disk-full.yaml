# The disk is full for longer than the ring can hold. What could not be kept is a counted gap.
version: 1
name: The disk is full
duration_s: 17
config:
  recording: {buffer_s: 5}
faults:
  - {kind: disk_full, at_s: 3.5, duration_s: 9}
expect:
  pins:
    - {pin: technical, stays: off, to_s: 3.5}
    - {pin: technical, turns: on, from_s: 3.5, within_s: 2}
    - {pin: technical, stays: on, from_s: 5.5, to_s: 12.5}
    - {pin: technical, turns: off, from_s: 12.5, within_s: 4}
    - {pin: spike, stays: off}
    - {pin: spike_wave, stays: off}
    - {pin: heartbeat, stays: beating, from_s: 1}
  events:
    - {type: spike, exactly: 0}
  samples_lost: {at_least: 750, at_most: 1250}
