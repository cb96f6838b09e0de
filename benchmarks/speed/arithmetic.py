"""The least time that this processor could take over the LIF kernel's arithmetic."""

import subprocess
import tempfile
from pathlib import Path

# A cell and step of the built-in neuron: 4 for the noise, 3 for the voltage, 3 for the refractory
# period and 3 for the spike. A product and its sum count as one.
OPERATIONS = 13

# Twelve chains of the widest vectors, none of which waits for another, fill every pipe.
PROGRAM = r"""
#include <chrono>
#include <cstdio>
typedef float Vector __attribute__((vector_size(__BIGGEST_ALIGNMENT__)));
volatile float one = 1, kept;
int main() {
    const long rounds = 20000000;
    for (int repeat = 0; repeat < 20; repeat++) {
        Vector by = Vector{} + one, sums[6], products[6];
        for (int n = 0; n < 6; n++) sums[n] = products[n] = Vector{} + one;
        auto start = std::chrono::steady_clock::now();
        for (long round = 0; round < rounds; round++)
            #pragma GCC unroll 6
            for (int n = 0; n < 6; n++) sums[n] += by, products[n] *= by;
        for (int n = 0; n < 6; n++)
            for (unsigned lane = 0; lane < sizeof by / 4; lane++)
                kept = sums[n][lane] + products[n][lane];
        std::chrono::duration<double, std::nano> ns = std::chrono::steady_clock::now() - start;
        printf("%g\n", ns.count() / rounds / 12 / (sizeof by / 4));
    }
}
"""


def least_ns() -> float:
    """For one cell and step, on one thread."""
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / "peak"
        build = ["g++", "-O2", "-march=native", "-x", "c++", "-", "-o", str(program)]
        subprocess.run(build, input=PROGRAM, text=True, check=True)
        return OPERATIONS * min(map(float, subprocess.check_output([program]).split()))
