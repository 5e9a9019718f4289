import gc
import os
import signal
import sys

import pytest
from hypothesis import HealthCheck, settings

from tests.support.shared import SHARED

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line("markers", "may_skip: needs a tool that CI does not install")
    # A shell ignores SIGINT in its background jobs, and every process that a test starts would
    # inherit that. A handler is not inherited, so with one they all answer Ctrl-C again.
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    # Without bytecode, each process that a test starts would compile the whole project again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    sys.dont_write_bytecode = False
    # No server of the tests is behind a proxy, and `requests` would look for one at each call.
    os.environ["no_proxy"] = "127.0.0.1"
    # Imports make millions of lasting objects, which the collector would go through repeatedly.
    gc.set_threshold(100_000)


def pytest_collection_finish():
    gc.freeze()


def _failing_if_skipped(report, node):
    """With all its material at hand, CI must not pass by leaving a test out."""
    is_excused = hasattr(report, "wasxfail") or node.get_closest_marker("may_skip")
    if report.skipped and not is_excused and os.environ.get("SPRINTWRIGHT_FORBID_SKIPS") == "1":
        report.outcome = "failed"
        report.longrepr = f"{report.longrepr[2]}, but SPRINTWRIGHT_FORBID_SKIPS is set."
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    return _failing_if_skipped((yield), item)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report(collector):
    return _failing_if_skipped((yield), collector)


@pytest.fixture(scope="session")
def shared():
    """The folder of reference material beside the checkout. Skips the test without it."""
    if not SHARED.is_dir():
        pytest.skip("the reference material in ../shared is absent")
    return SHARED
