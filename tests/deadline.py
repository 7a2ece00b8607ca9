"""A pytest plugin that ends the process, with every thread's stack, when anything hangs.

faulthandler's timer needs neither the GIL nor a signal handler, so it works inside a kernel. pytest's own use of it
leaves out collection, the teardown after a failure, and a thread that keeps the process from ending.
"""

import faulthandler
import os

import pytest

LIMIT = 600  # Seconds: ten times the slowest test with no kernel compiled
STDERR = pytest.StashKey[int]()


def restart(config):
    faulthandler.dump_traceback_later(LIMIT, exit=True, file=config.stash[STDERR])


def pytest_configure(config):
    config.stash[STDERR] = os.dup(2)  # Nothing is captured just now.


def pytest_collectstart(collector):
    restart(collector.config)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_protocol(item):
    restart(item.config)


@pytest.hookimpl(trylast=True)
def pytest_exception_interact(node):
    restart(node.config)


def pytest_collection_finish():
    faulthandler.cancel_dump_traceback_later()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_logfinish():
    yield
    faulthandler.cancel_dump_traceback_later()  # An xdist worker may wait long for its next test.


def pytest_unconfigure(config):
    restart(config)
