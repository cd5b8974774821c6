import os

import pytest


@pytest.fixture(autouse=True, scope="session")
def _fair_sort():
    if "AVX512_ICL" not in os.environ.get("NPY_DISABLE_CPU_FEATURES", ""):
        pytest.exit(
            'Set NPY_DISABLE_CPU_FEATURES="X86_V4 AVX512_ICL AVX512_SPR", as make bench does. '
            "NumPy's AVX-512 sort is slow on some processors, which flatters the ratios."
        )
