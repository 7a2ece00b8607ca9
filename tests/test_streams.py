"""Pipes, terminals and other streams that give or take a little at a time."""

import io
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import marstates_nb as ms
from marstates_nb.io import values as decoding
from marstates_nb.ui import cli

VALUES = [float(i % 997) + 0.5 for i in range(30_000)]  # More than a pipe holds
CONTENT = "\n".join(map(str, VALUES)).encode()
posix = pytest.mark.skipif(os.name != "posix", reason="needs non-blocking pipes and terminals")


@posix
@pytest.mark.parametrize("blocks", [True, False])
@pytest.mark.parametrize("mode, buffering", [("rb", 0), ("rb", -1), ("r", -1)])
def test_a_pipe_is_read_to_its_end(mode, buffering, blocks):
    reading, writing = os.pipe()
    os.set_blocking(reading, blocks)

    def feed():
        with open(writing, "wb") as pipe:
            pipe.write(CONTENT)

    with ThreadPoolExecutor() as pool, open(reading, mode, buffering) as pipe:
        pool.submit(feed)
        assert decoding.file_bytes(pipe) == CONTENT
        assert os.get_blocking(reading) == blocks


class Hesitant:
    def __init__(self, *pieces):
        self.pieces = iter(pieces)

    def read(self, size):
        if (piece := next(self.pieces)) is BlockingIOError:
            raise piece
        return piece


def test_a_stream_without_a_descriptor_is_waited_for():
    stream = Hesitant(None, b"1.5\n2", BlockingIOError, b"5\n", None, b"4", b"")
    assert ms.read_series(stream).tolist() == [1.5, 25, 4]


@posix
def test_a_terminal_needs_one_end_of_file():
    keyboard, terminal = os.openpty()
    with open(keyboard, "wb", 0) as keys, open(terminal, "rb") as typed:
        keys.write(b"1\n5\n\x049\n\x04\x04")
        assert ms.read_series(typed).tolist() == [1, 5]


@posix
def test_the_command_waits_for_a_non_blocking_output(monkeypatch):
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CONTENT)))
    with ThreadPoolExecutor() as pool, open(reading) as pipe:
        printed = pool.submit(pipe.readlines)
        with open(writing, "w") as output:
            monkeypatch.setattr(sys, "stdout", output)
            assert cli.main(["-", "--show"]) == 0
        assert [float(line.split(",")[1]) for line in printed.result()[1:]] == VALUES
