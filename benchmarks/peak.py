"""Runs a command, and then prints its peak memory in MiB.

A child's peak starts from its parent's, so this parent imports next to nothing.
"""

import os
import sys

_, status, usage = os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)
print(f"\n{usage.ru_maxrss / (2**20 if sys.platform == 'darwin' else 2**10)}")
sys.exit(os.waitstatus_to_exitcode(status))
