import json

import numpy as np
import pytest

from support.paths import REFERENCE, SHARED_DATA


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("needs the licensed market data in ../shared/data")
    return SHARED_DATA


@pytest.fixture(scope="session")
def r_reference():
    return json.loads((REFERENCE / "r_reference.json").read_text())


@pytest.fixture(scope="session")
def score_reference():
    """Entries by the name of their data file."""
    entries = json.loads((REFERENCE / "score_tests.json").read_text())
    return {key.partition(":")[0]: entry for key, entry in entries.items()}


@pytest.fixture(scope="session")
def reference_sample():
    return lambda name: np.loadtxt(REFERENCE / f"{name}.csv", delimiter=",", skiprows=1)
