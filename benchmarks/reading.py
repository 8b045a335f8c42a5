"""How fast Spanzero starts and reads, compared with pandas: python -m benchmarks.reading

The two commands of a comparison run alternately, as whole processes. Each figure is the ratio of
their medians over nine runs. Measuring the peak memory needs a system with os.wait4.
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

RUNS = 9
WRITE_LOG = """
import sys, numpy as np, pandas as pd
rows, path, separator, decimal = int(sys.argv[1]), *sys.argv[2:]
random = np.random.default_rng(0)
stamps = np.datetime64("2026-03-18T10:00:00.000") + np.arange(rows) * np.timedelta64(100, "ms")
levels = np.arange(rows) * 11 // rows * 90.0
table = {"time": stamps.astype(str), "NO (ppm)": levels + random.normal(0, 0.3, rows)}
table |= {f"signal {n}": random.uniform(0, 1000, rows) for n in range(10)}
pd.DataFrame(table).to_csv(path, sep=separator, decimal=decimal, index=False, float_format="%.4f")
"""
PANDAS = "import pandas as pd; pd.read_csv({!r}, sep={!r}, decimal={!r}, parse_dates=['time'])"


def measured(command):
    """The duration in s and the peak memory of one Python process."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *command], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise RuntimeError(f"{command} ended with {process.returncode}")
    return time.perf_counter() - start, usage.ru_maxrss


def compare(name, command, baseline, target):
    """Print one row of the table. The first run only fills the caches, and is not counted."""
    runs = [(*measured(command), *measured(baseline)) for _ in range(RUNS + 1)][1:]
    seconds, memory, baseline_seconds, baseline_memory = map(median, zip(*runs, strict=True))
    time_ratio, memory_ratio = seconds / baseline_seconds, memory / baseline_memory
    print(f"| {name} | {time_ratio:.2f} | {memory_ratio:.2f} | {target} |", flush=True)


def check(folder, rows, separator=",", decimal="."):
    """The command that checks a linearity log by its plateaus, and pandas' reading of that log."""
    log = folder / f"{rows}-{ord(separator)}.csv"
    subprocess.run(
        [sys.executable, "-c", WRITE_LOG, str(rows), log, separator, decimal], check=True
    )
    levels = ", ".join(f'"{90 * n} ppm"' for n in range(11))
    keys = 'procedure = "linearity"\ncomponent = "NO"\ntechnology = "FTIR"\nfull_scale = "1000 ppm"'
    sheet = log.with_suffix(".toml")
    sheet.write_text(f'{keys}\nlog = "{log.name}"\nreferences = [{levels}]\n', encoding="utf-8")
    return ["-m", "spanzero", "check", sheet], ["-c", PANDAS.format(str(log), separator, decimal)]


def main():
    print("| Spanzero, against | Time | Peak memory | Target |\n|---|---|---|---|")
    importing = ["-c", "import pandas"]
    with TemporaryDirectory() as name:
        folder = Path(name)
        compare(
            "`--help`, against `import pandas`",
            ["-m", "spanzero", "--help"],
            importing,
            "time ≤ 0.5",
        )
        compare(
            "`check` of 6,600 rows, against `import pandas`",
            check(folder, 6600)[0],
            importing,
            "time ≤ 1.5",
        )
        million = check(folder, 10**6)
        compare("`check` of 1,000,000 rows, against `read_csv`", *million, "both ≤ 1")
        compare("The same with `;` and decimal commas", *check(folder, 10**6, ";", ","), "both ≤ 1")
        compare("1,000,000 rows, against 100,000", million[0], check(folder, 10**5)[0], "both ≤ 11")


if __name__ == "__main__":
    main()
