"""A pytest plugin that ends the long run with a count of the problems that ran, over all workers."""

from collections import Counter

import pytest


@pytest.hookimpl(trylast=True)
def pytest_unconfigure(config):
    terminal = config.pluginmanager.get_plugin("terminalreporter")
    if terminal is None or hasattr(config, "workerinput"):
        return
    total, all_failures = 0, Counter()
    reports = terminal.stats.get("passed", []) + terminal.stats.get("failed", [])
    for report in sorted(reports, key=lambda report: report.nodeid):
        tally = dict(report.user_properties).get("tally")
        if tally is None:
            terminal.write_line(f"{report.nodeid} did not finish, and is not counted")
            continue
        family, count, failures = tally
        total += count
        all_failures.update(failures)
        terminal.write_line(f"{family:22} {count:6} at {1000 * report.duration / count:4.0f} ms  {_words(failures)}")
    terminal.write_line(f"{total} problems ran: {_words(all_failures)}")


def _words(failures):
    return ", ".join(f"{kind} {count}" for kind, count in sorted(Counter(failures).items())) or "no failure"
