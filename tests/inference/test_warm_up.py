import subprocess
import sys

import pytest

AFTER_WARMING_UP = """
import gc, numba, numpy as np, market_core as mc
from scipy import sparse
from market_core.inference.warm_up import warm_up

def compiled():
    kernels = [each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher]
    return {(each.__name__, str(types)) for each in kernels for types in each.signatures}

warm_up()
ready = compiled()
small, large = (mc.simulate("ipinyou", 6, size, rng=0) for size in (300, 50_000))
values = sparse.csr_array(mc.simulate("exponential", 6, 50_000, rng=0).values)
other = mc.Market(values, [1, 1e3, 1e4, 1e4, 1e5, 1e5], clusters=np.arange(50_000) // 9, floor=0.5)
for market in (small, large, other):
    mc.bootstrap(mc.solve(market), n_resamples=20)
for method in ("exchangeable", "numerical", "proximal", "normal"):
    mc.bootstrap(mc.solve(small, "lfm"), method, 20)
mc.what_if(small, mc.Scenario(floor=0.1), 20)
mc.budget_margins(mc.solve(small))
mc.confidence_region(mc.solve(small), n_resamples=20)
print(sorted(compiled() - ready))
"""


@pytest.mark.slow
def test_warming_up_leaves_no_kernel_to_compile():
    output = subprocess.run(
        [sys.executable, "-c", AFTER_WARMING_UP], capture_output=True, text=True
    )
    assert output.stdout.strip() == "[]", output.stderr
