"""Structures and machine parts, by the textbook formulas for their stresses and deflections.

Each model takes arrays of its parameters, in newtons and millimetres unless it says otherwise.
`vary(nominal, share)` gives one task's own load, size or material property.
"""

from collections.abc import Callable

import numpy as np

from sasckt.arrays import Array

Vary = Callable[[float, float], float]
Metrics = dict[str, Array]

_STEEL = 7.85e-6  # kg/mm³


def bracket(vary: Vary, weld: Array, seam: Array, depth: Array, width: Array) -> Metrics:
    """A flat bar, fixed by two fillet welds, with a load at its end."""
    load, arm, modulus = vary(25e3, 0.3), vary(350, 0.2), vary(2e5, 0.1)
    throat = np.sqrt(2) * weld * seam
    radius = np.hypot(seam, depth + weld) / 2
    polar = throat * (seam**2 / 12 + (depth + weld) ** 2 / 4)
    direct, twisting = load / throat, load * (arm + seam / 2) * radius / polar
    return {
        "cost": vary(7e-5, 0.3) * weld**2 * seam + vary(3e-6, 0.3) * depth * width * (arm + seam),
        "shear": np.sqrt(direct**2 + twisting**2 + direct * twisting * seam / radius),
        "stress": 6 * load * arm / (width * depth**2),
        "buckling": 0.41 * modulus * depth * width**3 / arm**2 / load,
    }


def spring(vary: Vary, wire: Array, coil: Array, turns: Array, length: Array) -> Metrics:
    """A compression spring, whose rate must lie in a band and whose coils must not touch."""
    force, rigidity = vary(400, 0.25), vary(79e3, 0.1)
    index = coil / wire
    rate = rigidity * wire**4 / (8 * coil**3 * turns)
    shear = (4 * index + 2) / (4 * index - 3) * 8 * force * coil / (np.pi * wire**3)
    strength = vary(900, 0.15) * wire**-0.16
    helix = np.hypot(np.pi * coil * (turns + 2), length)
    return {
        "mass": 1e3 * _STEEL * np.pi / 4 * wire**2 * helix + vary(1e-4, 0.3) * coil**2 * length,
        "rate": rate,
        "life": 1e6 * (strength / shear) ** 8,
        "clearance": length - force / rate - wire * (turns + 2),
        "slenderness": length / coil,
    }


def girder(vary: Vary, height: Array, width: Array, web: Array, flange: Array) -> Metrics:
    """An I-beam on two supports, loaded from above and from the side."""
    load, side, span = vary(3e5, 0.3), vary(2e4, 0.4), vary(3000, 0.15)
    inner = height - 2 * flange
    strong = (width * height**3 - (width - web) * inner**3) / 12
    weak = (2 * flange * width**3 + inner * web**3) / 12
    area = 2 * width * flange + inner * web
    sag = load * span / vary(2e5, 0.1) * (span**2 / (48 * strong) + 0.65 / (web * height))
    return {
        "mass": _STEEL * area * span,
        "deflection": sag,
        "stress": span / 8 * (load * height / strong + side * width / weak),
    }


def absorber(
    vary: Vary, mass: Array, tuning: Array, damping: Array, mount: Array, loss: Array
) -> Metrics:
    """A shaking machine on mounts with a tuned mass on top. All quantities are ratios."""
    speed = (vary(1.0, 0.15) * np.linspace(0.6, 1.5, 46))[:, None]
    link = mass * (tuning**2 + 2j * damping * tuning * speed)
    base = mount + 2j * (loss + vary(0.02, 0.5)) * np.sqrt(mount) * speed
    own = link - mass * speed**2
    motion = own / ((base + link - vary(1.0, 0.2) * speed**2) * own - link**2)
    return {
        "force": np.abs(base * motion).max(axis=0),
        "stroke": np.abs(motion * mass * speed**2 / own).max(axis=0),
        "price": mass + vary(1.5, 0.3) * loss + vary(0.05, 0.3) / mount + 0.1 * damping,
    }


def tower(
    vary: Vary, foot: Array, top: Array, foot_wall: Array, middle_wall: Array, top_wall: Array
) -> Metrics:
    """A tapered steel tube of three sections, which carries a rotor's thrust and weight."""
    thrust, height, head = vary(3e5, 0.3), vary(6e4, 0.12), vary(8e4, 0.3)
    level = ((np.arange(9) + 0.5) / 9)[:, None]
    diameter = foot + (top - foot) * level
    wall = np.repeat([foot_wall, middle_wall, top_wall], 3, axis=0)
    area, inertia = np.pi * diameter * wall, np.pi / 8 * diameter**3 * wall
    lever = height * (1 - level)
    stress = thrust * lever * diameter / (2 * inertia) + 9.81 * head / area
    mass = _STEEL * height * area.mean(axis=0)
    compliance = height * (lever**2 / (2.1e5 * inertia)).mean(axis=0)
    critical = 1 / np.hypot(1 / vary(355, 0.2), diameter / (0.3 * 2.1e5 * wall))
    return {
        "mass": mass / 1e3,
        "utilization": (stress / critical).max(axis=0),
        "frequency": np.sqrt(1e3 / (compliance * (head + 0.23 * mass))) / (2 * np.pi),
    }


def vessel(
    vary: Vary, radius: Array, length: Array, shell: Array, head: Array, lagging: Array
) -> Metrics:
    """A hot, lagged cylinder under pressure, with hemispherical ends."""
    pressure, corrosion = vary(3.0, 0.3), vary(2.0, 0.4)
    side, ends = 2 * np.pi * radius * length, 4 * np.pi * radius**2
    steel = _STEEL * (side * shell + vary(2.0, 0.3) * ends * head)
    welding = vary(4e-4, 0.4) * shell**2 * (length + 4 * np.pi * radius)
    outside = (side + ends) * (1 + lagging / radius) / 1e6
    return {
        "cost": steel + welding + vary(0.6, 0.4) * outside * lagging,
        "volume": np.pi * radius**2 * (length + 4 / 3 * radius) / 1e9,
        "stress": pressure * radius / np.minimum(shell - corrosion, 2 * (head - corrosion)),
        "heat_loss": vary(0.15, 0.2) * outside / (0.1 + lagging / vary(45, 0.2)),
    }


def gears(
    vary: Vary, module: Array, teeth: Array, face: Array, shaft: Array, span: Array, rim: Array
) -> Metrics:
    """A spur pinion between two bearings, and its wheel. `rim` is the wheel's solid share."""
    torque, ratio, speed = vary(4e5, 0.3), vary(3.5, 0.2), vary(1200, 0.3)
    pitch = module * teeth
    force = 2 * torque / pitch
    tilt = force * (span + face) ** 2 / (2.1e5 * np.pi / 4 * shaft**4)
    dynamic = 1 + np.sqrt(np.pi * pitch * speed / 6e4) / 12
    line_load = force * dynamic * (1 + 15 * tilt * np.sqrt(face)) / face
    contact = vary(475, 0.1) * np.sqrt(line_load / pitch * (1 + 1 / ratio))
    wheels = face * pitch**2 * (1 + rim * ratio**2)
    return {
        "mass": _STEEL * np.pi / 4 * (wheels + 3 * shaft**2 * (span + face + 100)),
        "root_stress": line_load / (module * (0.48 - 2.9 / teeth)) * (1 + (0.2 / rim) ** 2),
        "life": 5e7 * (vary(900, 0.1) / contact) ** 9,
        "shaft_stress": 32 * np.hypot(force * (span + face) / 4, torque) / (np.pi * shaft**3),
    }


def brake(
    vary: Vary, inner: Array, band: Array, thickness: Array, force: Array, vents: Array
) -> Metrics:
    """A ventilated disc that stops a flywheel again and again. `vents` is its hollow share."""
    inertia, speed, friction = vary(12, 0.3), vary(110, 0.15), vary(0.38, 0.2)
    outer = inner + band
    area = np.pi * (outer**2 - inner**2)
    torque = 4 / 3 * friction * force * (outer**3 - inner**3) / (outer**2 - inner**2) / 1e3
    mass = _STEEL * (area * thickness * (1 - vents) + 6 * np.pi * inner**2)
    energy, time = inertia * speed**2 / 2, inertia * speed / torque
    cooling = vary(1.2e-4, 0.3) * area * (2 + vents * thickness / 2)
    return {
        "mass": mass,
        "time": time,
        "temperature": energy * (1 / (460 * mass) + 1 / (60 * cooling) + 45 / area / np.sqrt(time)),
        "pressure": force / (0.15 * area * (1 - vents)),
    }
