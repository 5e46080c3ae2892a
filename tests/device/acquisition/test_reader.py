import subprocess
import sys


def test_the_reader_process_does_not_load_numpy():
    program = "import sys, espiga_device.acquisition.reader; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
