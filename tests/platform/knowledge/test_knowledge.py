import threading
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from sasckt import KnowledgeBase, SascktError
from sasckt.errors import StorageError
from sasckt.knowledge.task_store import TaskStore
from sasckt.storage.files import Folder

TABLE = pd.DataFrame({"x": [0.1, 0.2, 0.3, 0.4], "site": list("aabb"), "value": [4, 3, 2, 1]})


def add(knowledge, name="t", table=TABLE, **options):
    return knowledge.add(name, table, direction="minimize", **options)


@pytest.fixture
def knowledge(tmp_path):
    return KnowledgeBase(tmp_path / "kb")


def test_add_read_replace_and_remove(knowledge, tmp_path):
    add(knowledge, dry_run=True)
    assert len(knowledge) == 0 and not (tmp_path / "kb").exists()
    names = ["../Wing", "../wing", "翼"]
    for name in names:
        add(knowledge, name)
    assert knowledge.names() == names and len(list(tmp_path.glob("kb/tasks/*"))) == 3
    with pytest.raises(SascktError, match=r"already has a task '翼'.*replace=True"):
        add(knowledge, "翼", TABLE[:3])
    assert knowledge.table("翼")["params_x"].tolist() == TABLE.x.tolist()
    add(knowledge, "翼", TABLE[:3], replace=True)
    assert len(knowledge.table("翼")) == 3
    knowledge.remove("翼")
    assert list(knowledge) == names[:2]
    with pytest.raises(SascktError, match="'翼' is unknown"):
        knowledge.remove("翼")


def test_a_split_with_a_taken_name_adds_nothing(knowledge):
    add(knowledge, "t/b")
    with pytest.raises(SascktError, match="'t/b'"):
        add(knowledge, task_column="site")
    assert knowledge.names() == ["t/b"]


@pytest.mark.parametrize("replace", [False, True])
def test_a_split_that_fails_halfway_is_undone(knowledge, monkeypatch, replace):
    add(knowledge, "t/a" if replace else "other")
    before = list(knowledge._files())
    method = "write" if replace else "create"
    store = getattr(Folder, method)

    def full_disk(folder, name, content):
        if "t-b" in name:
            raise StorageError("No space left")
        store(folder, name, content)

    monkeypatch.setattr(Folder, method, full_disk)
    with pytest.raises(StorageError):
        add(knowledge, task_column="site", replace=replace)
    assert list(knowledge._files()) == before


def test_of_those_who_race_for_a_name_one_wins_whole(tmp_path, monkeypatch):
    past_the_check, prepare = threading.Barrier(4, timeout=60), TaskStore._prepare
    monkeypatch.setattr(TaskStore, "_prepare", lambda kb: (past_the_check.wait(), prepare(kb)))

    def racer(number):
        try:
            add(KnowledgeBase(tmp_path), table=TABLE.assign(value=number), task_column="site")
        except SascktError:
            return []
        return [number]

    with ThreadPoolExecutor(4) as pool:
        (winner,) = [number for won in pool.map(racer, range(4)) for number in won]
    for name in ("t/a", "t/b"):
        assert set(KnowledgeBase(tmp_path).table(name).value) == {winner}


def test_adding_does_not_list_the_tasks_each_time(knowledge, monkeypatch):
    add(knowledge, "first")
    for listing in ("names", "clear_drafts"):
        monkeypatch.delattr(Folder, listing)
    add(KnowledgeBase(knowledge._folder.location), "second")
    assert "second" in knowledge


def test_a_damaged_task_is_named_and_spares_the_others(knowledge, tmp_path):
    add(knowledge, task_column="site")
    (file,) = tmp_path.glob("kb/tasks/t-a-*")
    file.write_bytes(file.read_bytes()[:50])
    assert knowledge.names() == ["t/b"]
    with pytest.raises(StorageError, match=f"{file.name} is damaged"):
        knowledge.table("t/a")
    knowledge.remove(file.name)
    assert len(knowledge) == 1


def test_task_labels_that_are_the_same_number_stay_apart(tmp_path):
    table = {"version": ["1.1", "1.10"] * 2, "x": [1, 2, 3, 4], "loss": [4, 3, 2, 1]}
    kb = KnowledgeBase(tmp_path)
    kb.add("solver", table, objective="loss", direction="minimize", task_column="version")
    assert kb.names() == ["solver/1.1", "solver/1.10"]


def test_a_notebook_shows_tables_in_which_users_text_stays_text(knowledge):
    assert "0 tasks" in knowledge._repr_html_()
    summary = add(knowledge, "<b>t", TABLE.rename(columns={"x": "<i>x"}), context={"c": "<u>"})
    for html in (summary._repr_html_(), knowledge._repr_html_()):
        assert html.startswith("<table") and not any(tag in html for tag in ("<b>", "<i>", "<u>"))
        assert all(f"&lt;{tag}&gt;" in html for tag in "biu")


def test_a_view_leaves_out_some_tasks(knowledge):
    add(knowledge, task_column="site")
    view = knowledge._without(["t/a", "never stored"])
    assert (view.names(), len(view), len(knowledge)) == (["t/b"], 1, 2)
