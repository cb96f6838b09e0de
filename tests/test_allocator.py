import platform
import subprocess
import sys

import pytest

SCRIPT = """
import resource, sys
from mae_cli._util.machine import release_free_memory, reuse_free_memory

def faults_of_a_column():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    arrays = [bytearray(1 << 20) for _ in range(20)]
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before

if "reuse" in sys.argv:
    reuse_free_memory()
first = faults_of_a_column()
if "release" in sys.argv:
    release_free_memory()
print(faults_of_a_column() / first)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc is tuned")
@pytest.mark.parametrize(
    ("asked", "fresh"), [("", True), ("reuse", False), ("reuse release", True)]
)
def test_freed_memory_is_reused_until_it_is_released(asked, fresh):
    share = float(subprocess.check_output([sys.executable, "-c", SCRIPT, *asked.split()]))
    assert (share > 0.5) == fresh
