import pytest

from bayescens.support import memory

VERSION_2 = {"memory.max": "3000000\n", "memory.current": "2500000\n"}
VERSION_1 = {"memory.limit_in_bytes": "3000000\n", "memory.usage_in_bytes": "2500000\n"}


@pytest.mark.parametrize(
    ("membership", "folder", "files"),
    [
        ("0::/\n", "", VERSION_2),
        ("0::/jobs/mine\n", "jobs", VERSION_2),
        ("0::/as/the/host/sees/it\n", "", VERSION_2),
        ("5:cpu:/\n4:memory:/mine\n", "memory/mine", VERSION_1),
    ],
)
def test_a_containers_limit_counts_and_its_file_cache_is_free(
    membership, folder, files, tmp_path, monkeypatch
):
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    (tmp_path / "membership").write_text(membership)
    (tmp_path / "jobs/mine").mkdir(parents=True)
    (tmp_path / "jobs/mine/memory.max").write_text("max\n")
    assert memory.free_bytes() > 1e8
    (tmp_path / folder).mkdir(parents=True, exist_ok=True)
    statistics = "anon 9\ninactive_file 200000\ntotal_inactive_file 200000\n"
    for name, text in (files | {"memory.stat": statistics}).items():
        (tmp_path / folder / name).write_text(text)
    assert memory.free_bytes() == 700_000
