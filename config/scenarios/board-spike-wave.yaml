# Signal in and pin out. Runs unchanged on a real board (`espiga hil --config FILE --play COMMAND`), with a jumper wire
# from the spike-wave pin to BCM 12.
version: 1
name: Spike-wave alarm, looped back
duration_s: 12
patient:
  script:
    - {kind: spike_wave, at_s: 5, duration_s: 4}
loopback: {spike_wave: 12}
expect:
  pins:
    - {pin: spike_wave, stays: off, to_s: 5}
    - {pin: spike_wave, turns: on, from_s: 5, within_s: 2}
    - {pin: technical, stays: off}
  events:
    - {type: spike_wave, exactly: 1}
  samples_lost: {at_most: 20}
