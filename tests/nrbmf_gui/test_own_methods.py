"""A method of the user's own in the window."""

import shutil

from nrbmf_gui.state.home import home
from tests.own_methods import EXAMPLES, ONES, copy_example, edit, write_method
from tests.released import LATER_RELEASE, RELEASE


def add(user, path):
    with user.answering(path):
        user.commands.add_method.trigger()
    user.settle()


def test_a_method_is_added_set_solved_edited_and_reloaded(user, tiny, tmp_path):
    user.open(tiny)
    add(user, mine := copy_example(tmp_path))
    user.type(user.side.model.options.controls["steps"], 7)
    first = user.solve().model.factorization
    assert (first.settings.method.name, len(first.res)) == ("mu", 7)
    for page in (user.tabs.basis, user.tabs.encodings, user.tabs.recognition):
        assert not getattr(user.go_to(page), "coefficients", page).hint

    edit(mine, "range(steps)", "range(2 * steps)")
    user.wait_until(user.window.edits.isVisible)
    assert len(user.solve().model.factorization.res) == 7
    user.click(user.window.edits.buttons[0])
    user.settle()
    assert not user.window.edits.isVisible()
    assert len(user.solve().model.factorization.res) == 14


def test_it_is_compared_at_each_value_of_an_option(user, tiny, tmp_path):
    user.open(tiny)
    add(user, copy_example(tmp_path))
    tab = user.go_to(user.tabs.compare)
    for name in ("rbhals", "rbipg"):
        user.click(tab.setup.methods[name])
    user.type(tab.setup.ranks, 3)
    user.vary("steps", "2", "9")
    user.click(tab.setup.start)
    user.settle()
    titles = [tab.table.verticalHeaderItem(n).text() for n in range(tab.table.rowCount())]
    assert titles == ["PCA-full", "Random-full", "mu-full, steps=2", "mu-full, steps=9"]
    assert any("steps" in tab.chart.itemText(n) for n in range(tab.chart.count()))
    user.click_row(tab.table, 3)
    user.settle()
    assert len(user.run.model.factorization.res) == 9


def test_a_fault_names_its_line_and_the_runs_stay(solved, tmp_path):
    (good,) = solved.state.runs.all
    add(solved, write_method(tmp_path / "a.py", "yield )"))
    assert "a.py, line 6: SyntaxError" in solved.window.error.message
    add(solved, write_method(tmp_path / "b.py", f"yield {ONES}", "yield 1 / 0"))
    solved.solve()
    assert "b.py, line 7: ZeroDivisionError" in solved.window.error.message
    assert solved.state.runs.all[0] is good


def test_a_method_that_never_yields_can_be_stopped_and_lets_the_window_close(user, tiny, tmp_path):
    began = tmp_path / "began"
    body = f"open({str(began)!r}, 'w').close()", "while True: pass", "yield"
    user.open(tiny)
    add(user, write_method(tmp_path / "stuck.py", *body))

    for leave in (lambda: user.click(user.side.stop), user.window.close):
        began.unlink(missing_ok=True)
        user.click(user.side.solve)
        user.wait_until(began.exists)
        leave()
        user.wait_until(lambda: user.state.jobs.idle)
    assert not user.window.isVisible()


def test_a_saved_run_opens_without_running_its_file(user, start, tiny, tmp_path):
    user.open(tiny)
    add(user, mine := copy_example(tmp_path))
    user.solve()
    with user.answering(tmp_path / "mine.nrbmf"):
        user.commands.export_model.trigger()
    user.settle()
    user.window.close()
    mine.write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    later = start()
    later.open(tmp_path / "mine.nrbmf")
    assert [run.title for run in later.state.runs.all] == ["1. mu-full, l = 4", "2. mu-full, l = 4"]
    assert not later.go_to(later.tabs.basis).hint
    assert not (tmp_path / "ran").exists()


def test_stale_runs_are_marked_and_a_button_makes_them_again(start):
    shutil.copytree(LATER_RELEASE / "home/comparisons", home() / "comparisons")
    user = start()
    user.open(RELEASE / "faces.npz")
    tab = user.go_to(user.tabs.compare)
    for name in ("rbhals", "rbipg", "pca", "qpca"):
        user.click(tab.setup.methods[name])
    user.type(tab.setup.ranks, 3)
    user.type(tab.setup.seeds, 1)
    user.type(tab.setup.max_iter, 20)
    user.choose(tab.setup.matcher, "discriminant")
    user.click(tab.setup.start)
    user.settle()
    assert tab.table.item(0, 0).text().replace(" ", "") == "53.33†"
    user.click(tab.stale.buttons[0])
    user.settle()
    assert tab.table.item(0, 0).text() == "53.33"
    assert not tab.stale.isVisible()


def test_a_robustness_curve_of_a_supervised_method_is_clicked_together(user, tiny):
    user.open(tiny)
    add(user, EXAMPLES / "discriminant.py")
    run, curves = user.solve(), user.go_to(user.tabs.convergence).own_curves
    assert curves.isVisible()
    assert curves.name.currentText() == "objective"
    assert len(run.curves["objective"]) == len(run.model.factorization.res)

    tab = user.go_to(user.tabs.compare)
    for name in ("rbhals", "rbipg"):
        user.click(tab.setup.methods[name])
    user.type(tab.setup.ranks, 3)
    user.type(tab.setup.seeds, 1)
    user.vary("test damage", "none", "block:20", "block:100")
    user.click(tab.setup.start)
    user.settle()
    assert [tab.table.horizontalHeaderItem(n).text() for n in range(3)] == [
        *("none", "block:20", "block:100")
    ]
    assert tab.chart.currentText() == "Accuracy against test damage"
    user.click_row(tab.table, 2, 2)
    user.settle()
    data = user.run.data
    assert not data.images[data.test].any()
    assert data.images[data.train].all()
    assert user.run.hits(by_encodings=True).mean() <= 0.25


def test_the_dataset_tab_shows_the_damage_that_the_side_bar_asks_for(user, tiny):
    user.open(tiny)
    user.choose(user.side.data.damage["train_damage"], "block:50")
    user.settle()
    data = user.state.shown
    is_spoilt = (data.images == 0).all(axis=3).any(axis=(1, 2))
    assert [*is_spoilt.nonzero()[0]] == [*data.train]
    assert (user.solve().model.training.images == data.images[data.train]).all()
