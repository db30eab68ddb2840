"""Progress, Ctrl-C, and reports in parallel."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from marketmon import history, progress
from support import database_of, fuel_row, html_text, marketmon, notebook

posix_only = pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to one process.")
# Each waits for the other, so neither can finish unless both run at once.
MEETS = """
import pathlib, time
pathlib.Path("{}.here").touch()
for _ in range(600):
    if pathlib.Path("{}.here").exists():
        print("They met.")
        break
    time.sleep(0.05)
"""


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def interrupted(arguments, is_under_way):
    process = subprocess.Popen([sys.executable, "-m", "marketmon", *arguments], stderr=subprocess.PIPE, text=True)
    try:
        until(lambda: is_under_way(process))
        process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert process.returncode == 130 and "Stopped." in said and "Traceback" not in said and "Error" not in said


def test_progress_shows_only_for_long_work_and_never_in_a_report(sample, monkeypatch, capsys):
    def said():
        history.screen(sample, last_day="2024-01-15")
        return capsys.readouterr()

    monkeypatch.setattr(progress, "_QUIET_SECONDS", 1e6)
    assert said() == ("", "")
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    assert said().err.startswith("Offers: 0%, ")
    monkeypatch.setenv(progress.SILENT, "1")
    assert said() == ("", "")


def test_reports_build_at_the_same_time():
    names = [notebook(MEETS.format(a, b), name=f"{a}.ipynb") for a, b in ("ab", "ba")]
    run = marketmon("report", *names, "--jobs", "2", "--to", "html")
    assert [Path(line).name for line in run.stdout.splitlines()] == ["a.html", "b.html"]
    assert all("They met." in html_text(line) for line in run.stdout.splitlines())


@posix_only
def test_ctrl_c_ends_every_notebook_and_writes_no_report():
    cell = "import os, pathlib, time\npathlib.Path(f'{os.getpid()}.pid').touch()\ntime.sleep(600)"
    names = [notebook(cell, name=f"{name}.ipynb") for name in "abc"]
    interrupted(["report", *names, "--jobs", "2"], lambda _: len(list(Path().glob("*.pid"))) == 2)
    assert [psutil.pid_exists(int(path.stem)) for path in Path().glob("*.pid")] == [False, False]
    assert not Path("reports").exists()


@posix_only
def test_ctrl_c_ends_a_query_that_shows_its_progress():
    database_of(fuel=[fuel_row()])
    endless = "SELECT max(hash(range)) FROM range(1_000_000_000_000)"
    interrupted(["query", "--sql", endless], lambda process: process.stderr.readline().startswith("Query: "))
