"""The paper's own figures, which rest on 30 seeds."""

_MEANS = {
    "bo-lcb": "2.6e3 5.04e3 473 1.39e3 9.38 417 1.49 32.4 656 212 20.6 1.73e4",
    "bo-lcb+ckt": "1.07e3 3.01e3 472 1.53e3 3.67 401 1.27 13.2 663 210 20.6 2e4",
    "tlrbf": "3.49e4 1.17e4 2.8e23 1.1e4 20.6 1.35e3 4.27 684 2.74e3 592 21.1 1.72e5",
    "tlrbf+ckt": "1.29e3 3e3 3.95e20 128 8.94 471 1.4 44.1 3.11e3 613 21 1.86e5",
    "gl-sade": "15.4 0.0579 483 1.56e3 15.2 663 0.965 247 0.00957 320 19 102",
    "gl-sade+ckt": "12.1 0.0618 483 1.34e3 14.4 644 0.987 101 0.00946 324 19.2 113",
    "ddea-mess": "0.000418 0.59 2.17e18 17.3 3.56 679 0.185 268 6.09e-5 303 16.5 272",
    "ddea-mess+ckt": "0.000282 0.395 7.9e17 5.86 2.73 666 0.166 38.9 5.29e-5 306 18 309",
    "lsade": "0.000142 1.16 1.76e23 432 6.05 665 0.828 242 4.85e-5 283 17.9 943",
    "lsade+ckt": "0.000104 0.438 2.29e22 334 4.13 579 0.828 14.9 4.87e-5 281 15.8 891",
    "autosaea": "3.54e3 12 1.1e15 514 6.4 742 0.37 185 0.427 304 20.3 2.32e4",
    "autosaea+ckt": "276 3.57 1.13e12 12.7 2.73 432 0.263 9.18 0.331 286 19.6 2.42e4",
}

# The mean best value after 500 evaluations, by system and STOP problem.
MEANS = {
    (system, number): float(mean)
    for system, means in _MEANS.items()
    for number, mean in enumerate(means.split(), start=1)
}

# Wins/ties/losses of `ckt` against the backbone alone, after 500 evaluations.
TALLIES = {
    "bo-lcb": "6/6/0",
    "tlrbf": "8/4/0",
    "gl-sade": "1/11/0",
    "ddea-mess": "4/8/0",
    "lsade": "7/5/0",
    "autosaea": "7/5/0",
}
TOTAL = "33/39/0"
