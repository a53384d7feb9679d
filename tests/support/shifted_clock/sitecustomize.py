"""With this folder on PYTHONPATH, every Python's clock runs ahead by SHIFTED_CLOCK_S seconds."""

import os
import time

import time_machine

time_machine.travel(time.time() + float(os.environ["SHIFTED_CLOCK_S"])).start()
