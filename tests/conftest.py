from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference values, beside the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the real data (../shared) is absent")
    return SHARED
