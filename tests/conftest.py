import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ["PALMVERIFY_OFFLINE"] = "1"
os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_folder():
    folder = Path(os.environ.get("PALMVERIFY_DATA", ""))
    if not (folder / "cbcl.mat").is_file():
        pytest.skip("the real data sets are not in PALMVERIFY_DATA")
    return folder
