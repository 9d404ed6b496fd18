"""The hash of the source that a run records."""

from solver.runs.prepare.software import source_hash


def test_the_hash_follows_the_code_and_not_its_place(tmp_path):
    def hash_of(folder, files):
        for name, text in files.items():
            (tmp_path / folder / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / folder / name).write_text(text)
        return source_hash(tmp_path / folder)

    files = {"archive/base/units.py": "AU = 1", "solver/a.py": ""}
    first = hash_of("checkout", files)
    assert hash_of("wheel", files | {"solver/__pycache__/a.pyc": "x", "tests/a.py": "x"}) == first
    assert hash_of("edited", files | {"archive/base/units.py": "AU = 2"}) != first
    assert hash_of("added", files | {"solver/b.py": ""}) != first
