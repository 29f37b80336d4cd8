"""Make the examples' logs again from the simulator:    python raw_data/remake.py"""

import shutil
import tempfile
from pathlib import Path

from reduction.cli.examples import acquire_example, example_studies

for study in example_studies().values():
    if "[acquire]" not in study.read_text("utf-8"):
        continue
    with tempfile.TemporaryDirectory() as scratch:
        acquire_example(study, Path(scratch))
        for old in study.parent.glob("*.csv"):
            old.unlink()
        for log in Path(scratch).glob("*.csv"):
            shutil.copy(log, study.parent)
