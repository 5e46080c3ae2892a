# A home-made or HackEEG-like ADS1299 board, wired as eight bipolar pairs.
#
# SAFETY: unless the board is isolated, run the Pi from a battery, with no cable to anything on mains
# (charger, screen, Ethernet, USB). Read docs/hardware.md before you connect a person.
version: 1

# Inputs 1 to 8, in order: the first electrode of a pair goes to INxP, the second to INxN.
# For a board with a common reference on SRB1, list single electrodes in their place.
electrodes: [Fp1-C3, C3-O1, Fp1-T7, T7-O1, Fp2-C4, C4-O2, Fp2-T8, T8-O2]

converter:
  type: ads1299
  board: generic      # leaves the chip's own GPIO pins alone. Tie RESET, PWDN and CLKSEL high, and START low.
  inputs: 8           # 4 or 6 for an ADS1299-4 or -6
  simulated: false    # true: try this file with no hardware
  spi_bus: 0          # /dev/spidev0.0
  spi_device: 0
  spi_hz: 2000000     # lower it for long wires; 4000000 is the most
  data_ready_pin: 25
  gain: 24            # 1, 2, 4, 6, 8, 12 or 24. The range is ±4.5 V / gain.
  bias_drive: true    # drives the BIAS electrode against mains hum; the board needs the feedback network for it
  lead_off: true      # passes 6 nA through both electrodes of each pair, to tell when one comes off

# BCM numbers; null for a pin that is not wired.
alarms:
  spike_pin: 17
  spike_wave_pin: 27
  technical_pin: 22
  heartbeat_pin: 23
  button_pin: 24
