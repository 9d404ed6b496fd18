"""The cache of compiled code, across real processes."""

import os
import subprocess
import sys

KERNEL = """
from solver.dynamics.compiled import entry_point
from trial.helper import scaled

@entry_point
def kernel(x):
    return scaled(x)
"""
HELPER = """
from solver.dynamics.compiled import inner
from trial.units import SCALE

@inner
def scaled(x):
    return {}
"""
SCRIPT = """
from solver.dynamics import compiled
compiled.PACKAGES += ("trial",)
from trial.kernel import kernel
print(kernel(1), "cached" if kernel.stats.cache_hits else "compiled")
"""


def test_the_cache_is_used_until_a_constant_or_a_function_of_another_file_changes(tmp_path):
    def run_with(**files):
        for name, source in files.items():
            (tmp_path / "trial" / f"{name}.py").write_text(source)
        path = os.pathsep.join([str(tmp_path), *sys.path])
        command = [sys.executable, "-B", "-c", SCRIPT]
        return subprocess.check_output(command, env=os.environ | {"PYTHONPATH": path}, text=True)

    (tmp_path / "trial").mkdir()
    assert run_with(kernel=KERNEL, helper=HELPER.format("SCALE * x"), units="SCALE = 2") == (
        "2 compiled\n"
    )
    assert run_with() == "2 cached\n"
    assert run_with(units="SCALE = 3") == "3 compiled\n"
    assert run_with(helper=HELPER.format("SCALE + x")) == "4 compiled\n"
