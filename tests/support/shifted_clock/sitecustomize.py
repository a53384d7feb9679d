"""With this folder on PYTHONPATH, every Python's clock is SHIFTED_CLOCK_S seconds away from the true one."""

import os
import time

import time_machine

time_machine.travel(time.time() + float(os.environ["SHIFTED_CLOCK_S"])).start()
