import numpy as np

from agvopt.search import archive as design_index


def test_it_answers_as_a_dict_does_across_merges(monkeypatch):
    monkeypatch.setattr(design_index, "_MOST_RECENT", 40)
    random, index, plain = np.random.default_rng(0), design_index.DesignIndex(), {}
    for _ in range(60):
        keys = design_index.keys_of(
            1, random.integers(30, size=(random.integers(30), 2)).astype(float)
        )
        assert index.find(keys) == [plain.get(key, -1) for key in keys]
        fresh = {key: len(plain) + at for at, key in enumerate(set(keys) - plain.keys())}
        index.add(fresh)
        plain |= fresh
    assert len(plain) > 400
