import subprocess
import sys
from pathlib import Path

from market_core.equilibrium import compiled
from market_core.equilibrium.compiled import digest_of_kernels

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


def test_a_change_to_any_kernels_file_gives_every_kernel_another_cache(tmp_path):
    def digest(callee, other):
        (tmp_path / "callee.py").write_text(f"@inner_kernel\ndef f(): return {callee}")
        (tmp_path / "other.py").write_text(f"x = {other}")
        return digest_of_kernels.__wrapped__(tmp_path)

    assert digest(1, 1) == digest(1, 2) != digest(2, 1)
    package = Path(compiled.__file__).parents[1]
    assert digest_of_kernels(package) in compiled.mixed._cache._cache_file._index_name


INTERRUPTED_AGAIN_AND_AGAIN = """
import signal
import market_core as mc

market = mc.Market([[10, 0], [10, 6], [10, 8]], [6, 100])
mc.solve(market)
signal.signal(signal.SIGALRM, signal.default_int_handler)
for attempt in range(1500):
    try:
        signal.setitimer(signal.ITIMER_REAL, 1e-4 + attempt * 1e-6)
        for _ in range(100):
            mc.solve(market)
    except (KeyboardInterrupt, Exception):
        pass
"""


def test_ctrl_c_inside_a_kernel_does_not_crash_the_process():
    run = subprocess.run([sys.executable, "-c", INTERRUPTED_AGAIN_AND_AGAIN], capture_output=True)
    assert run.returncode == 0, run.stderr
