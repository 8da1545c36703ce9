"""A random forest fitted to one task's rows, which stands for the task in a free space."""

from functools import cached_property, lru_cache

import numpy as np

from sasckt.arrays import Array
from sasckt_bench.real.families import Family
from sasckt_bench.real.memo import Arrays, remembered

_TREES = 50
_LEAF_ROWS = 3  # With single rows in the leaves, the optimum would be one row's lucky noise.
_RANDOM_DESIGNS, _CLIMBERS, _TRIES, _ROUNDS = 10_000, 40, 20, 30


class Forest:
    """The trees are kept as plain arrays, since scikit-learn takes 10 ms to predict one design."""

    def __init__(self, family: Family, task: int) -> None:
        rows = family.tasks[task]
        self._family = family
        self._codes, self._values = family.encode(family.designs(rows)), rows["value"].to_numpy()
        self._inputs = (self._codes, self._values, _TREES, _LEAF_ROWS)
        self._nodes = remembered("forest", self._inputs, self._fit)

    def predict(self, codes: Array) -> Array:
        """The values (n,) of designs (n, d)."""
        nodes, x = self._nodes, self._family.one_hot(codes).astype(np.float32)
        at, rows = np.tile(nodes["roots"], (len(x), 1)), np.arange(len(x))[:, None]
        for _ in range(int(nodes["depth"])):
            goes_left = x[rows, nodes["feature"][at]] <= nodes["threshold"][at]
            at = np.where(goes_left, nodes["left"][at], nodes["right"][at])
        return np.asarray(nodes["value"][at].mean(axis=1))

    @cached_property
    def landmarks(self) -> tuple[float, float]:
        """The lowest value that a broad search finds, and the median design's value."""
        found = remembered("landmarks", self._inputs, self._search)
        return float(found["best"]), float(found["median"])

    def _fit(self) -> Arrays:
        """All the trees' nodes in one list, where a leaf is its own child."""
        from sklearn.ensemble import RandomForestRegressor

        model = RandomForestRegressor(_TREES, min_samples_leaf=_LEAF_ROWS, random_state=0)
        model.fit(self._family.one_hot(self._codes), self._values)
        trees = [estimator.tree_ for estimator in model.estimators_]
        sizes = np.array([tree.node_count for tree in trees])
        roots = np.cumsum(sizes) - sizes

        def joined(field: str) -> Array:
            return np.concatenate([getattr(tree, field).ravel() for tree in trees])

        leaf, own, root = joined("children_left") < 0, np.arange(sizes.sum()), roots.repeat(sizes)
        return {
            "roots": roots,
            "depth": max(tree.max_depth for tree in trees),
            "feature": np.where(leaf, 0, joined("feature")).astype(np.int16),
            "threshold": joined("threshold"),
            "left": np.where(leaf, own, root + joined("children_left")).astype(np.int32),
            "right": np.where(leaf, own, root + joined("children_right")).astype(np.int32),
            "value": joined("value"),
        }

    def _search(self) -> Arrays:
        """Climb from the best of many random designs and of the measured ones."""
        rng = np.random.default_rng(0)
        measured = self._codes[self._values.argsort()[:500]]
        codes = np.vstack([self._family.sample(_RANDOM_DESIGNS, rng), measured])
        values = self.predict(codes)
        median, leaders = np.median(values[:_RANDOM_DESIGNS]), values.argsort()[:_CLIMBERS]
        codes, values = codes[leaders], values[leaders]
        for _ in range(_ROUNDS):
            tries = self._family.neighbours(codes.repeat(_TRIES, axis=0), rng)
            results = self.predict(tries)
            picks = results.reshape(-1, _TRIES).argmin(axis=1) + _TRIES * np.arange(len(codes))
            better = results[picks] <= values
            codes[better], values[better] = tries[picks[better]], results[picks[better]]
        return {"best": values.min(), "median": median}


@lru_cache(maxsize=32)
def forest_of(family: Family, task: int) -> Forest:
    return Forest(family, task)
