# With `after_s`, a short run is counted in silence, and a long one sounds once it has lasted that long.
version: 1
name: A short run wakes nobody
duration_s: 24
config:
  alarms: {after_s: 5}
patient:
  script:
    - {kind: spike_wave, at_s: 4, duration_s: 3}
    - {kind: spike_wave, at_s: 13, duration_s: 9}
expect:
  pins:
    - {pin: spike_wave, stays: off, to_s: 17.5}
    - {pin: spike_wave, turns: on, from_s: 17.5, within_s: 2.5}
  events:
    - {type: spike_wave, exactly: 2}
