"""Each benchmark asserts that its work was right, and notes figures for track.py.

With --benchmark-disable everything runs once, at a reduced size, to show that it still works.
"""

import json
import os
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

from afffp.plots import style

pytest.register_assert_rewrite("recount")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """Save figures as each benchmark passes, so that a later failure or crash loses none."""
    result = yield
    if (log := os.environ.get("AFFFP_FIGURES")) and "benchmark" in item.fixturenames:
        with open(log, "a", encoding="utf-8") as stream:
            for figure in item.funcargs["benchmark"].extra_info.get("figures", []):
                print(json.dumps(figure), file=stream)
    return result


@pytest.fixture(autouse=True)
def one_blas_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture
def full(benchmark):
    return benchmark.enabled


@pytest.fixture
def note(benchmark):
    """`least` and `most` are targets. A `tracked` figure is also held to the baseline.

    A figure that is not `shown` is checked like any other, but stays out of the manual's table.
    """

    def add(
        table,
        work,
        value,
        unit="",
        *,
        least=None,
        most=None,
        beside="",
        column="",
        tracked=True,
        shown=True,
    ):
        figure = {"table": table, "work": work, "beside": beside, "value": float(value)}
        figure |= {"unit": unit, "least": least, "most": most, "tracked": tracked, "column": column}
        figure["shown"] = shown
        benchmark.extra_info.setdefault("figures", []).append(figure)

    return add


@pytest.fixture
def once(benchmark):
    return lambda call: benchmark.pedantic(call, rounds=1)


@pytest.fixture
def data():
    if not os.environ.get("AFFFP_DATA"):
        pytest.skip("AFFFP_DATA is not set")
    return Path(os.environ["AFFFP_DATA"])


@pytest.fixture
def save_chart(tmp_path):
    """Into the manual when publishing, and otherwise nowhere that lasts."""
    folder = Path(os.environ.get("AFFFP_CHARTS", tmp_path))
    return lambda figure, name: style.save(figure, folder / name)
