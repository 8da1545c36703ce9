"""The engineering families. Each task of a family has its own loads, materials and limits."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from sasckt.problem.parameters import Float
from sasckt_bench.engineering import processes, structures

MIN, MAX, INF = "minimize", "maximize", math.inf


@dataclass(frozen=True)
class Family:
    """`limits` are each metric's lowest and highest value, before a task scales them."""

    model: Callable[..., structures.Metrics]
    space: Mapping[str, tuple[float, float] | Float]
    objectives: Mapping[str, str]
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)


_REACTOR: dict[str, tuple[float, float] | Float] = {
    "celsius": (40, 140),
    "minutes": Float(1, 60, log=True),
    "catalyst": (0.2, 5),
    "excess": (1, 3),
    "molarity": (0.2, 2),
}
_ABSORBER = {
    "mass": (0.02, 0.3),
    "tuning": (0.5, 1.5),
    "damping": (0.03, 0.4),
    "mount": (0.6, 1.8),
    "loss": (0.01, 0.15),
}

TUNING = {
    "bracket": Family(
        structures.bracket,
        {"weld": (3, 25), "seam": (20, 250), "depth": (40, 250), "width": (3, 40)},
        {"cost": MIN},
        {"shear": (-INF, 55), "stress": (-INF, 110), "buckling": (5, INF)},
    ),
    "spring": Family(
        structures.spring,
        {"wire": (2, 8), "coil": (15, 60), "turns": (3, 20), "length": (40, 200)},
        {"mass": MIN},
        {"rate": (11, 13), "life": (1e7, INF), "clearance": (5, INF), "slenderness": (-INF, 3)},
    ),
    "reactor": Family(
        processes.reactor, _REACTOR, {"yield": MAX}, {"impurity": (-INF, 3), "cost": (-INF, 14)}
    ),
    "absorber": Family(
        structures.absorber,
        _ABSORBER,
        {"force": MIN},
        {"stroke": (-INF, 7), "price": (-INF, 0.3)},
    ),
    "girder": Family(
        structures.girder,
        {"height": (150, 800), "width": (100, 400), "web": (6, 30), "flange": (8, 50)},
        {"mass": MIN, "deflection": MIN},
        {"stress": (-INF, 160)},
    ),
    "heat-sink": Family(
        processes.heat_sink,
        {
            "height": (15, 60),
            "fin": (0.4, 2.5),
            "gap": (1.5, 6),
            "length": (40, 120),
            "base": (2, 12),
            "speed": (1, 5),
        },
        {"resistance": MIN, "mass": MIN, "fan_power": MIN},
    ),
    "reactor-front": Family(processes.reactor, _REACTOR, {"yield": MAX, "cost": MIN}),
    "absorber-front": Family(structures.absorber, _ABSORBER, {"force": MIN, "price": MIN}),
}

TEST = {
    "tower": Family(
        structures.tower,
        {
            "foot": (2500, 6000),
            "top": (1500, 4000),
            "foot_wall": (8, 40),
            "middle_wall": (6, 35),
            "top_wall": (5, 30),
        },
        {"mass": MIN},
        {"utilization": (-INF, 0.35), "frequency": (0.62, INF)},
    ),
    "vessel": Family(
        structures.vessel,
        {
            "radius": (500, 1600),
            "length": (1000, 8000),
            "shell": (8, 50),
            "head": (6, 40),
            "lagging": (20, 250),
        },
        {"cost": MIN},
        {"volume": (20, INF), "stress": (-INF, 140), "heat_loss": (-INF, 3)},
    ),
    "gears": Family(
        structures.gears,
        {
            "module": (2, 7),
            "teeth": (17, 40),
            "face": (20, 120),
            "shaft": (25, 70),
            "span": (40, 200),
            "rim": (0.15, 0.8),
        },
        {"mass": MIN},
        {"root_stress": (-INF, 90), "life": (1e10, INF), "shaft_stress": (-INF, 50)},
    ),
    "wing": Family(
        processes.wing,
        {
            "span": (2, 7),
            "chord": (0.2, 0.8),
            "taper": (0.25, 1),
            "thickness": (0.07, 0.2),
            "spar": (20, 200),
            "speed": (14, 35),
        },
        {"range": MAX},
        {"stall_speed": (-INF, 10.5), "stress": (-INF, 60)},
    ),
    "coating": Family(
        processes.coating,
        {
            "first": (100, 220),
            "second": (60, 140),
            "third": (100, 220),
            "fourth": (60, 140),
            "fifth": (20, 160),
        },
        {"glare": MIN, "blocked": MAX},
    ),
    "converter": Family(
        processes.converter,
        {
            "kilohertz": Float(50, 1000, log=True),
            "choke": Float(2, 100, log=True),
            "capacitor": (10, 300),
            "die": (1, 15),
            "density": (2, 12),
        },
        {"loss": MIN, "volume": MIN},
        {"ripple": (-INF, 20)},
    ),
    "brake": Family(
        structures.brake,
        {
            "inner": (50, 110),
            "band": (25, 80),
            "thickness": (8, 35),
            "force": (2000, 12000),
            "vents": (0, 0.6),
        },
        {"mass": MIN, "time": MIN},
        {"temperature": (-INF, 150), "pressure": (-INF, 2)},
    ),
    "exchanger": Family(
        processes.exchanger,
        {
            "tubes": (40, 300),
            "bore": (12, 30),
            "length": (1.5, 6),
            "pitch": (1.25, 1.8),
            "baffles": (0.2, 0.8),
        },
        {"duty": MAX, "pumping": MIN, "cost": MIN},
    ),
}

FAMILIES = TUNING | TEST
