"""For each line, runs bittensor-core's CPU solver for that many seconds and prints its tries per CPU second."""

import sys
import time

from bittensor_core import pow_mine_cpu

PREFIX = b"subtensor-pow-register-v1" + (22).to_bytes(2, "little") + bytes(96)
BATCH = 16384

for line in sys.stdin:
    tries, start, end = 0, time.process_time(), time.monotonic() + float(line)
    while time.monotonic() < end:
        pow_mine_cpu(PREFIX, 2**64 - 1, tries, BATCH)
        tries += BATCH
    print(tries / (time.process_time() - start), flush=True)
