"""Thermal, chemical, electrical, optical and flying designs, in SI units unless they say otherwise.

As in `structures`, `vary(nominal, share)` gives one task's own conditions.
"""

import numpy as np

from sasckt.arrays import Array
from sasckt_bench.engineering.structures import Metrics, Vary


def reactor(
    vary: Vary, celsius: Array, minutes: Array, catalyst: Array, excess: Array, molarity: Array
) -> Metrics:
    """A flow reactor in which the product decays to an impurity, and a side reaction competes."""
    warmth = (1 / 363 - 1 / (celsius + 273)) / 8.314e-3
    active = catalyst / (1 + catalyst / vary(3, 0.3)) / (1 + np.exp((celsius - vary(125, 0.1)) / 8))
    main = vary(0.25, 0.4) * np.exp(vary(50, 0.15) * warmth) * active * excess * molarity
    side = vary(0.02, 0.4) * np.exp(vary(35, 0.15) * warmth) * molarity**2
    decay = vary(0.006, 0.4) * np.exp(vary(75, 0.15) * warmth) * excess**2 * molarity
    left = np.exp(-(main + side) * minutes)
    product = main * (left - np.exp(-decay * minutes)) / (decay - main - side)
    return {
        "yield": 100 * product,
        "impurity": 100 * (main / (main + side) * (1 - left) - product),
        "cost": vary(2, 0.3) * catalyst + 3 * excess + (2 + vary(0.3, 0.3) * minutes) / molarity,
    }


def heat_sink(
    vary: Vary, height: Array, fin: Array, gap: Array, length: Array, base: Array, speed: Array
) -> Metrics:
    """Plate fins in a ducted air stream, over a small chip. Sizes are in millimetres."""
    width, conductivity = vary(0.08, 0.2), vary(190, 0.3)
    height, fin, gap, length, base = (size / 1e3 for size in (height, fin, gap, length, base))
    count, velocity = width / (fin + gap), speed * (1 + fin / gap)
    reynolds = velocity * gap**2 / (1.6e-5 * length)
    film = 0.026 / gap * ((0.35 * reynolds) ** -3 + (0.6 * np.sqrt(reynolds) + 1) ** -3) ** (-1 / 3)
    reach = height * np.sqrt(2 * film / (conductivity * fin))
    fins = 1 / (film * count * length * (2 * height * np.tanh(reach) / reach + gap))
    spreading = np.log(length / vary(0.012, 0.3)) / (2 * np.pi * conductivity * base)
    drop = 0.6 * velocity**2 * (24 / reynolds + 0.5 + fin / (fin + gap))
    return {
        "resistance": fins + spreading,
        "mass": vary(2.7e6, 0.2) * length * (width * base + count * fin * height),
        "fan_power": drop * speed * width * height / vary(0.3, 0.2),
    }


def wing(
    vary: Vary, span: Array, chord: Array, taper: Array, thickness: Array, spar: Array, speed: Array
) -> Metrics:
    """A battery aircraft. `thickness` is a share of the chord, and `spar` a cap's area in mm²."""
    area = span * chord * (1 + taper) / 2
    weight = 9.81 * (vary(14, 0.25) + vary(1.6, 0.3) * area + 3.2e-3 * spar * span)
    density = vary(1.1, 0.12)
    pressure = density * speed**2 / 2
    friction = 0.074 * (speed * area / span / 1.5e-5) ** -0.2
    profile = 2 * friction * (1 + 2 * thickness + 60 * thickness**4)
    induced = (1 + 0.4 * (taper - 0.4) ** 2 + 0.004 * span**2 / area) / (np.pi * span**2)
    drag = pressure * (area * profile + vary(0.012, 0.4)) + weight**2 * induced / pressure
    lift = vary(1.4, 0.1) * (1 - 25 * (thickness - 0.14) ** 2) * (0.8 + 0.2 * taper)
    moment = vary(4, 0.2) * weight * span / 12 * (1 + 2 * taper) / (1 + taper)
    return {
        "range": vary(1500, 0.2) / (drag + vary(60, 0.4) / speed),
        "stall_speed": np.sqrt(2 * weight / (density * area * lift)),
        "stress": moment / (thickness * chord * spar),
    }


def coating(
    vary: Vary, first: Array, second: Array, third: Array, fourth: Array, fifth: Array
) -> Metrics:
    """Five films on glass that should pass visible light and stop infrared. In nanometres."""
    low, high, glass = vary(1.42, 0.04), vary(2.25, 0.08), vary(1.55, 0.04)
    bands = [
        vary(540, 0.06) * np.linspace(0.85, 1.15, 5),
        vary(900, 0.1) * np.linspace(0.9, 1.1, 3),
    ]
    waves = np.concatenate(bands)[:, None]
    admittance = np.full((len(waves), len(first)), glass, dtype=complex)
    for index, film in ((low, first), (high, second), (low, third), (high, fourth), (low, fifth)):
        turn = 1j * np.tan(2 * np.pi * index * film / waves)
        admittance = (admittance + index * turn) / (1 + admittance * turn / index)
    reflected = 100 * np.abs((1 - admittance) / (1 + admittance)) ** 2
    return {"glare": reflected[:5].mean(axis=0), "blocked": reflected[5:].mean(axis=0)}


def converter(
    vary: Vary, kilohertz: Array, choke: Array, capacitor: Array, die: Array, density: Array
) -> Metrics:
    """A step-down converter. The choke is in µH, the capacitor in µF, and sizes in millimetres."""
    supply, output, current = vary(48, 0.2), vary(12, 0.2), vary(10, 0.3)
    swing = 1e3 * output * (1 - output / supply) / (choke * kilohertz)
    peak, square = current + swing / 2, current**2 + swing**2 / 12
    core = vary(0.05, 0.3) * (choke * peak * np.sqrt(square) / density * 4) ** 0.75 / 4
    copper = 0.02 * density**2 * core * 0.3 * (1 + kilohertz / 800)
    iron = vary(2e-3, 0.4) * core * kilohertz**1.4 * (swing / (2 * peak)) ** 2.4
    switch = vary(0.06, 0.3) * square / die + 1e-6 * supply * kilohertz * (12 * current + 30 * die)
    loss = copper + iron + switch
    return {
        "loss": loss,
        "volume": core + vary(0.02, 0.3) * capacitor + vary(0.5, 0.3) * switch + 0.05 * die,
        "ripple": swing * (1.25e5 / (kilohertz * capacitor) + vary(150, 0.3) / capacitor),
    }


def exchanger(
    vary: Vary, tubes: Array, bore: Array, length: Array, pitch: Array, baffles: Array
) -> Metrics:
    """A shell and tube cooler with water on both sides. The bore is in millimetres."""
    inside, outside, bore = vary(8, 0.3), vary(12, 0.3), bore / 1e3
    shell = 1.15 * pitch * bore * np.sqrt(tubes)
    tube_speed = inside / (250 * np.pi * bore**2 * tubes)
    shell_speed = outside / (1e3 * shell * baffles * (1 - 1 / pitch))
    films = 1 / (1500 * tube_speed**0.8 * bore**-0.2) + 1 / (900 * shell_speed**0.6 * bore**-0.4)
    area, least = np.pi * bore * length * tubes, 4180 * min(inside, outside)
    units = area / (films + vary(2e-4, 0.5)) / least
    tube_drop = 500 * tube_speed**2 * (2 + 0.025 * length / bore)
    shell_drop = 200 * shell_speed**2 * np.sqrt(tubes) * length / baffles
    return {
        "duty": vary(50, 0.2) * least * units / (1 + 0.8 * units) / 1e3,
        "pumping": (tube_drop * inside + shell_drop * outside) / 700 + inside + outside,
        "cost": vary(0.4, 0.3) * area**0.8 + vary(3, 0.3) * shell * length + 0.01 * tubes,
    }
