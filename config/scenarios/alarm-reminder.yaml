# An acknowledged run that is still going on sounds again. One that is over does not.
version: 1
name: A reminder
duration_s: 26
config:
  alarms: {remind_s: 6}
patient:
  script:
    - {kind: spike_wave, at_s: 4, duration_s: 13}
actions:
  - {do: press_button, at_s: 7}
  - {do: press_button, at_s: 18}
expect:
  pins:
    - {pin: spike_wave, turns: off, from_s: 7, within_s: 1}
    - {pin: spike_wave, stays: off, from_s: 8, to_s: 12.8}
    - {pin: spike_wave, turns: on, from_s: 12.8, within_s: 1.5}
    - {pin: spike_wave, stays: off, from_s: 19}
  events:
    - {type: mark, label: acknowledge, exactly: 2}
