import os
import weakref

from tests.nrbmf_gui.random_walk import Walk
from tests.tiny_faces import write_tiny_faces


def test_a_random_walk_raises_nothing_and_leaks_no_thread(start, tiny, tmp_path):
    other = write_tiny_faces(tmp_path / "other", ("x", "y", "z"), images=5, size=(8, 8), seed=1)
    walk = Walk(start, [tiny, other, tiny / "ann/1.png"], tmp_path, int(os.getenv("WALK_SEED", 1)))
    walk.take(int(os.getenv("WALK_STEPS", 250)))
    assert {"open", "solve", "steer", "delete", "save", "edit", "close"} <= set(walk.taken)


def test_deleted_runs_are_freed(user, tiny):
    """With no collection, since beside a vast dataset the window freezes old objects."""
    user.open(tiny)
    factors = []
    for _ in range(8):
        factors.append(weakref.ref(user.solve().model.factorization))
        for index in range(user.tabs.count()):
            user.go_to(user.tabs.widget(index))
        user.commands.delete.trigger()
        user.settle()
    assert [factor() is None for factor in factors] == [True] * 3 + [False] * 5  # kept for Undo
