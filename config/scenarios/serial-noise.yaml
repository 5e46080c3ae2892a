# Noise spoils packets for half a second, and holds bytes that look like the start of one. None may pass for EEG.
version: 1
name: Noise bytes on the serial line
duration_s: 11
config:
  converter: {type: cyton}
faults:
  - {kind: serial_noise, at_s: 4, duration_s: 0.5}
expect:
  pins:
    - {pin: technical, stays: off, to_s: 4}
    - {pin: technical, turns: on, from_s: 4, within_s: 2}
    - {pin: technical, stays: off, from_s: 8.5}
    - {pin: heartbeat, stays: beating, from_s: 8.5}
    - {pin: spike, stays: off}
    - {pin: spike_wave, stays: off}
  events:
    - {type: spike, exactly: 0}
  samples_lost: {at_least: 25, at_most: 225}   # the driver restarts the board, whose commands take half a second
