import subprocess
import sys

# Permissions do not stop an administrator, so the probe by which Numba tries a folder is broken.
WITH_NOTHING_WRITABLE = """
import tempfile

def refuse(*arguments, **options):
    raise PermissionError

tempfile.TemporaryFile = refuse
import numpy as np
from market_core.equilibrium.compiled import mixed
print(mixed(np.uint64(0), np.uint64(0)))
"""


def test_without_a_folder_for_the_cache_kernels_compile_in_memory_and_say_so_once():
    command = [sys.executable, "-W", "always::UserWarning", "-c", WITH_NOTHING_WRITABLE]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert int(run.stdout) == 0xE220A8397B1DCDAF  # SplitMix64's first output
    assert run.stderr.count("NUMBA_CACHE_DIR") == 1
