"""Every public name explains itself, and the example in its docstring runs.

An example starts in an empty folder. It has `frametie`, `Path`, and `archive`: an archive of its
own that holds the campaign and the run of the preset simulated/demo, and is FRAMETIE_DB too.
"""

import doctest
import inspect
from pathlib import Path

import psycopg
import pytest

import frametie
from frametie.api.part import Part

OPTIONS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def methods_of(kind, prefix):
    for name, member in inspect.getmembers(kind):
        ours = str(getattr(member, "__module__", "")).startswith(("frametie", "archive", "solver"))
        if name.startswith("_"):
            continue
        if inspect.isroutine(member) and ours:
            yield f"{prefix}.{name}", member
        elif isinstance(member, property) and issubclass(kind, Part):
            part = member.fget(Part(None))
            if isinstance(part, Part):
                yield from methods_of(type(part), f"{prefix}.{name}")


def public_names():
    for name in frametie.__all__:
        found = getattr(frametie, name)
        yield name, found
        if inspect.ismodule(found):
            yield from ((f"{name}.{each}", getattr(found, each)) for each in found.__all__)
        elif inspect.isclass(found):
            yield from methods_of(found, name)


PUBLIC = dict(public_names())


@pytest.fixture(scope="module")
def template(new_url):
    with frametie.Archive(new_url(name="examples")) as archive:
        archive.solve("simulated/demo")
    return "examples"


@pytest.fixture
def archive(template, new_url, server, tmp_path, monkeypatch):
    url = new_url(template, name="example")
    monkeypatch.setenv("FRAMETIE_DB", url)
    monkeypatch.delenv("FRAMETIE_DATA", raising=False)
    monkeypatch.chdir(tmp_path)
    with frametie.Archive() as archive:
        yield archive
    with psycopg.connect(server.url(), autocommit=True) as connection:
        connection.execute("DROP DATABASE example WITH (FORCE)")


@pytest.mark.parametrize("name", PUBLIC)
def test_its_example_runs(name, archive):
    names = {"frametie": frametie, "Path": Path, "archive": archive}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__ or "", names, name, None, 0)
    assert example.examples, f"{name} has no example"
    report = []
    failed, _ = doctest.DocTestRunner(optionflags=OPTIONS).run(example, out=report.append)
    assert not failed, "".join(report)
