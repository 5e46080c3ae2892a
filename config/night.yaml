# A night at the bedside, on a PiEEG shield. For another board, take `converter` from its file in this folder.
#
# SAFETY: the shield is not isolated. Run the Pi from a battery, and read docs/hardware.md before you connect a person.
# Espiga is not a medical device, and misses some seizures. Agree these times with the person's doctor.
version: 1
mode: night

converter:
  type: ads1299
  board: pieeg
  simulated: false          # true: try this file with no hardware

alarms:
  after_s: 10               # a shorter run or seizure is counted, and wakes nobody
  remind_s: 120             # an acknowledged one that is still going on sounds again
  grace_s: 60               # a loose lead has this long to settle
  spike_wave_hold_s: null   # it sounds until someone acknowledges it
  spike_pin: null           # single spikes are counted in silence
  event_button_pin: 25      # a button to ground: "something happened"

outlets:
  name: Bedroom
  language: en              # or es
  # For the phone in the next room, list your own addresses, and then press the page's test button.
  # notices:
  #   - {url: "ntfys://ntfy.example.org/your-secret-topic", min_priority: medium}
  # ping_url: https://example.org/your-secret-check
