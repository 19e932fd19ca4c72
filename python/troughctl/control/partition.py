"""Which loops share an agent."""

from math import inf
from time import perf_counter
from typing import Any

import numpy as np

from troughctl import _checks as check
from troughctl import _core
from troughctl._checks import Floats, Labels
from troughctl.measurement import Measurement
from troughctl.plant import Plant
from troughctl.settings import Settings


class Partition:
    """The finest, the coarsest or a fixed partition, or one renewed by K-means."""

    def __init__(self, plant: Plant, settings: Settings) -> None:
        self._plant = plant
        self._period = settings.recluster_every
        self._renewed_at = -inf
        self.labels: Labels = np.zeros(plant.loops, dtype=np.int32)
        self.most_clusters = 0
        """0 when the agents are the loops, or the plant's subfields."""
        self.is_renewed = False
        if (valves := plant._valves()) is not None:
            if settings.partition is not None or settings.max_clusters is not None:
                raise ValueError(
                    "a plant's subfields are its agents, so it takes no max_clusters or partition"
                )
            self.labels = valves
        elif settings.partition is not None:
            if len(settings.partition) != plant.loops:
                raise ValueError(
                    f"partition must have one label per loop ({plant.loops}), "
                    f"not {len(settings.partition)}"
                )
            self.labels[:] = np.unique(settings.partition, return_inverse=True)[1]
            self.most_clusters = int(self.labels.max()) + 1
        elif settings.max_clusters is None or plant.loops == 1:
            self.labels[:] = np.arange(plant.loops)
        else:
            self.most_clusters = min(settings.max_clusters, plant.loops)
            self.is_renewed = self.most_clusters > 1
        if self.is_renewed:
            # Imported now, since scikit-learn takes longer to load than a step may.
            from troughctl.control.kmeans import best_clusters

            self._best_clusters = best_clusters
            self._most_time = (settings.deadline or inf) / 3
            self._duration = 0.0
            # Rehearsals tell whether a renewal fits the deadline. The first also loads code.
            for _ in range(2 if settings.deadline else 0):
                self._cluster(np.sin(np.arange(2.0 * plant.loops)).reshape(-1, 2))

    def renew(self, measurement: Measurement) -> None:
        """Cluster afresh, if that is due."""
        time = check.number_or_nan("time", measurement.time)
        # A clock that jitters must not put a renewal off by a whole step.
        due = time - self._renewed_at >= 0.98 * self._period or time < self._renewed_at
        if not (due and abs(time) < inf):
            return
        if self._duration > self._most_time:
            # The estimate fades, so that one hiccup does not end renewal for good.
            self._duration *= 0.99
            return
        features = self._features(measurement)
        usable = (np.abs(features) < 1e9).all(axis=1)
        if usable.any():
            if not usable.all():
                features[~usable] = np.median(features[usable], axis=0)
            self.labels = self._cluster(features)
            self._renewed_at = time

    def save(self) -> dict[str, Any]:
        """What renewal has settled, as JSON's types."""
        if not self.is_renewed or self._renewed_at == -inf:
            return {}
        return {"labels": self.labels.tolist(), "renewed_at": self._renewed_at}

    def restore(self, saved: dict[str, Any]) -> None:
        """Clusters that no longer fit the settings are found afresh."""
        self._renewed_at = -inf
        if self.is_renewed and saved and max(saved["labels"]) < self.most_clusters:
            self.labels = np.array(saved["labels"], dtype=np.int32)
            self._renewed_at = saved["renewed_at"]

    def _cluster(self, features: Floats) -> Labels:
        began = perf_counter()
        labels = self._best_clusters(features, self.most_clusters, self.labels)
        self._duration = perf_counter() - began
        return labels

    def _features(self, measurement: Measurement) -> Floats:
        """Absorbed power in W and mean temperature in °C, unscaled as in the paper."""
        plant = self._plant
        sun, is_own = measurement._sun(plant.loops)
        dni = sun if is_own else _core.median_dni(sun)
        t_out = check.one_or_each("t_out", measurement.t_out, plant.loops)
        t_in = check.number_or_nan("t_in", measurement.t_in)
        with np.errstate(all="ignore"):
            power = np.array(plant.efficiency) * plant.mirror_area * np.maximum(dni, 0)
            return np.column_stack([power, (t_out + t_in) / 2])
