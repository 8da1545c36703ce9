"""A stand-in for a solver: a Warren truss footbridge, by the method of sections.

It takes the bridge as `name=value` arguments, in newtons and millimetres, and prints a report.
"""

import math
import sys

SPAN, LOAD, MODULUS, DENSITY = 18_000, 400_000, 210_000, 7.85e-6
WALL_SHARE = 1 / 25  # Every bar is a round tube, whose wall is this share of its diameter.

given = {name: float(value) for name, value in (text.split("=") for text in sys.argv[1:])}
bays, depth = int(given["bays"]), given["depth"]
bay = SPAN / bays
slant = math.hypot(bay / 2, depth)


def bars(moments):
    """Each bar's kind, length and tension, from the bending moment at each joint of the deck."""
    for j in range(bays):
        shear = (moments[j + 1] - moments[j]) / bay
        yield "diagonal", slant, -shear * slant / depth
        yield "diagonal", slant, shear * slant / depth
        yield "bottom", bay, (moments[j] + moments[j + 1]) / (2 * depth)
        if j > 0:
            yield "top", bay, -moments[j] / depth


places = [j * bay for j in range(bays + 1)]
loaded = bars([LOAD * x * (SPAN - x) / (2 * SPAN) for x in places])
probed = bars([min(x, SPAN - x) / 2 for x in places])  # By a unit load in the middle, for the sag.

mass, stress, sag, safety = 0.0, 0.0, 0.0, math.inf
for (kind, length, force), (_, _, unit_force) in zip(loaded, probed, strict=True):
    area = math.pi * WALL_SHARE * given[kind] ** 2
    mass += DENSITY * area * length
    stress = max(stress, abs(force) / area)
    sag += force * unit_force * length / (MODULUS * area)
    if force < 0:
        buckling_load = math.pi**2 * MODULUS * area * given[kind] ** 2 / (8 * length**2)
        safety = min(safety, buckling_load / -force)

print(f"mass = {mass:.3f} kg")
print(f"stress = {stress:.3f} MPa")
print(f"sag = {sag:.4f} mm")
print(f"safety = {safety:.4f} against buckling")
