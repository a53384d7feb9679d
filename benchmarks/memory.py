"""The peak memory of a command."""

import subprocess
import sys
from datetime import date
from pathlib import Path


def peak_of_bid_mb(home: Path, plant_file: Path, day: date, *options: str) -> float:
    command = [
        sys.executable,
        "-m",
        "vspsh",
        "bid",
        "--plant",
        str(plant_file),
        "--day",
        str(day),
        "--no-pull",
        *options,
    ]
    # A child's peak starts at its parent's size, so a small parent stands in between.
    measure = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = subprocess.check_output([sys.executable, "-c", measure, *command], env={"VSPSH_HOME": str(home)})
    return int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6
