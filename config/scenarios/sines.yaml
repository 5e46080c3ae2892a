# The gain and bandwidth of the whole chain. On a real board (`espiga hil --config FILE --play COMMAND`) that includes
# the player, and most sound cards weaken 1 Hz. One output can feed every input: `--outputs 1`.
version: 1
name: Gain and bandwidth, by sines
duration_s: 12
sines: {amplitude_uv: 100, frequencies_hz: [10, 1, 3, 20, 30, 40]}
expect:
  sines: {gain_at_hz: 10, tolerance_percent: 5, flat_within_db: 3}
  samples_lost: {at_most: 20}
