"""The docstrings of the public interface: each is complete, and its example runs."""

import doctest
import inspect
import re

import pytest

import engine
from engine.models import Model
from engine.recognition import Recognizer
from engine.sklearn import NRBMF

PUBLIC = [
    *filter(inspect.isfunction, (getattr(engine, name) for name in engine.__all__)),
    *(Model.recognize, Model.restore, Recognizer.recognize),
    *(NRBMF, NRBMF.fit, NRBMF.transform, NRBMF.inverse_transform),
]


@pytest.fixture(params=PUBLIC, ids=lambda each: each.__qualname__)
def public(request):
    return request.param


def test_every_parameter_and_the_result_are_described(public):
    text = inspect.getdoc(public)
    section = re.split(r"\n\w+\n---", text.partition("Parameters\n----------\n")[2])[0]
    parameters = inspect.signature(public).parameters
    assert re.findall(r"^(\w+) : ", section, re.M) == [
        name for name in parameters if name != "self"
    ]
    gives_nothing = inspect.signature(public).return_annotation is None
    assert "Returns\n---" in text or gives_nothing or inspect.isclass(public)


def test_the_example_runs(public, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(public), {}, "help", None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted
    assert not failed
