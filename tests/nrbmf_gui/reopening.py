"""All that a window shows of its project. As a program, it opens one and prints that as JSON."""

import json
import sys

from PySide6.QtWidgets import QApplication

from engine.experiments import build_tables
from nrbmf_gui.shell.main_window import MainWindow
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.jobs import Jobs
from tests.nrbmf_gui.user import User

_OF_SHOWING = {"opening", "project", "original", "probes", "result"}  # channels


def all_on_show(user):
    state, table = user.state, user.window.runs.table
    user.settle()
    shown = {"selected": user.run.number, "open": state.data.current.labels, "runs": []}
    shown["ranks"] = user.tabs.compare.setup.ranks.text()
    for row in range(table.rowCount()):
        user.click_row(table, row)
        tab = user.go_to(user.tabs.recognition)
        user.settle()
        run = user.run
        shown["runs"].append(
            {
                "row": [table.item(row, n).text() for n in range(table.columnCount())],
                "note": run.note,
                "lines": [tab.headline.text(), tab.details.text()],
                "answers": [(m.label, m.score) for m in run.assessment.evaluation.matches],
                "map": run.image_map and run.image_map.places.tolist(),
                "W": run.model.factorization.W.tobytes().hex(),
                "facts": user.go_to(user.tabs.convergence).facts.text(),
            }
        )
    shown["comparisons"] = [
        [each.title, each.status]
        + [
            line.texts
            for part in build_tables(each.sweep, each.summary.results)
            for line in part.lines
        ]
        for each in state.comparing.all
    ]
    state.runs.select_number(shown["selected"])
    return shown


def main(path):
    channels, start = [], Jobs.start
    Jobs.start = lambda jobs, channel, *more, **named: (
        channels.append(channel) or start(jobs, channel, *more, **named)
    )
    application = QApplication([])
    user = User(MainWindow(AppState()))
    user.window.show()
    user.state.failed.connect(channels.append)
    user.state.start(path)
    shown = all_on_show(user)
    user.window.close()
    application.quit()
    print(json.dumps(shown | {"computed": sorted(set(channels) - _OF_SHOWING)}))


if __name__ == "__main__":
    main(sys.argv[1])
