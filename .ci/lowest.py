"""Install the lowest version that pyproject.toml allows of each dependency of the tests."""

import subprocess
import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
wanted = [*project["dependencies"], *extras["test"], *extras["parquet"]]
pins = [requirement.replace(">=", "==") for requirement in wanted]
subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", *pins], check=True)
