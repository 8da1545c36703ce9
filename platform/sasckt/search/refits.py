"""When hyperparameters are fitted again. The counts are fixed, so a resumed run finds the same."""


def last_refit(count: int, growth: float = 0.15, longest_gap: int = 40) -> int:
    """How many of `count` results the latest fit has seen.

    A fit is due once the results have grown by the share `growth`, or by `longest_gap` of them.
    """
    fitted = 1
    while (following := fitted + min(max(1, int(growth * fitted)), longest_gap)) <= count:
        fitted = following
    return fitted
