"""Where a plant's loops stand."""

from math import sqrt

import numpy as np

from troughctl._checks import Floats
from troughctl.plant import Plant

_ROW_PITCH_IN_APERTURES = 3.0


def loop_positions(plant: Plant) -> Floats:
    """(loops, 2) metres east and north of the centre of a roughly square field.

    Each loop is two rows, out and back, along the collectors' axis (east-west if there is none).
    """
    collector = plant.collector
    spacing = collector.row_spacing if collector else _ROW_PITCH_IN_APERTURES * plant.aperture
    long_pitch, short_pitch = plant.length / 2, 2 * spacing
    blocks = max(1, round(sqrt(plant.loops * short_pitch / long_pitch)))
    block, place = np.divmod(np.arange(plant.loops), -(-plant.loops // blocks))
    positions = np.column_stack([block * long_pitch, place * short_pitch])
    if collector:
        turn = np.radians(90 - collector.axis_azimuth)
        positions = positions @ [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]
    return np.asarray(positions - positions.mean(axis=0))
