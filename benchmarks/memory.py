"""Time and peak memory as the edges grow: python -m benchmarks.memory"""

import subprocess
import sys

_RUN = """
import resource, sys, time, cbdash
began = time.perf_counter()
cbdash.run(agents={agents}, network={{"kind": "generated", "degree": 20}})
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(time.perf_counter() - began, peak)
"""

if __name__ == "__main__":
    for agents in (100, 10_000, 100_000):
        seconds, peak = map(
            float, subprocess.check_output([sys.executable, "-c", _RUN.format(agents=agents)]).split()
        )
        print(
            f"{agents:>7,} agents × 20 neighbours, 50 steps, imports included: {seconds:.1f} s, {peak:.0f} "
            f"MiB ({peak / 1024:.2f} of 1 GiB)"
        )
