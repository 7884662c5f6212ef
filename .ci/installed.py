"""Install vrcheck as a user would, and run its main job outside the checkout.

The git URL installs the last commit, and the wheel is built from the working tree.
"""

import json
import math
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]


def try_out(source: str, folder: Path) -> None:
    venv.create(folder / "venv", with_pip=True)
    scripts = folder / "venv" / "bin"
    subprocess.run([scripts / "pip", "install", "--quiet", source], check=True)
    shutil.copy(PROJECT / "examples" / "exponential.py", folder)

    def verdict(*arguments: str) -> tuple[int, str]:
        command = [str(scripts / "vrcheck"), *arguments, "--json", "--html", "page.html"]
        done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, check=False)
        return done.returncode, json.loads(done.stdout)["verdict"]

    shared = ["--truth", str(math.e - 1), "-n", "1000"]
    found = [
        verdict("validate", "exponential.py:crude", *shared),
        verdict("validate", "exponential.py:careless_antithetic", *shared),
        verdict("reproduce"),
    ]
    if found != [(0, "pass"), (1, "fail"), (0, "pass")]:
        sys.exit(f"Installed from {source}, the statuses and verdicts are {found}.")
    print(f"Installed from {source}: all as expected.")


with tempfile.TemporaryDirectory() as name:
    root = Path(name)
    # By way of the source archive, so that this shows it to be whole too.
    subprocess.run([sys.executable, "-m", "build", "--outdir", root, PROJECT], check=True)
    try_out(str(next(root.glob("*.whl"))), root / "wheel")
    try_out(f"git+{PROJECT.as_uri()}", root / "git")
