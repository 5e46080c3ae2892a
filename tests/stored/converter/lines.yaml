# lines.yaml. The path counts from this file's folder.
converter:
  type: lines.py
  port: /dev/ttyACM0
  simulated: true
