"""Table 1 of Biscarat, Celeux and Diebolt (1992): four components from a random partition."""

from protocol import ROWS, count, moments, printed, sample_count, show, trials

# Trials kept out of 50, then the means and the deviations of the twelve estimates.
PAPER = {
    (100, "em"): (
        50,
        "0.28 0.26 0.20 0.25 2.34 5.96 9.80 15.00 0.71 0.77 1.09 3.91",
        "0.14 0.10 0.09 0.10 0.70 2.10 2.31 1.29 1.07 1.55 1.48 3.25",
    ),
    (100, "sem"): (
        28,
        "0.23 0.24 0.28 0.25 2.02 4.99 9.14 15.04 0.07 0.22 1.10 3.29",
        "0.05 0.03 0.05 0.05 0.05 0.12 0.26 0.57 0.02 0.08 0.58 1.40",
    ),
    (100, "saem"): (
        38,
        "0.24 0.24 0.26 0.26 2.01 4.98 9.04 14.99 0.06 0.23 1.08 3.71",
        "0.05 0.04 0.06 0.04 0.05 0.12 0.23 0.51 0.02 0.08 0.76 1.67",
    ),
    (100, "mcem"): (
        36,
        "0.24 0.24 0.27 0.25 2.02 4.99 9.06 14.98 0.07 0.28 1.11 3.47",
        "0.05 0.04 0.06 0.05 0.05 0.14 0.24 0.61 0.02 0.10 0.73 1.55",
    ),
    (60, "em"): (
        50,
        "0.32 0.26 0.21 0.22 2.45 6.22 10.13 15.28 0.80 0.96 0.90 3.25",
        "0.14 0.12 0.10 0.11 0.76 1.96 2.53 1.44 1.22 1.88 0.96 3.00",
    ),
    (60, "sem"): (
        17,
        "0.26 0.27 0.23 0.24 2.10 5.33 9.37 15.06 0.20 0.29 0.79 3.64",
        "0.06 0.05 0.05 0.07 0.38 1.06 1.34 0.70 0.58 0.20 0.46 2.96",
    ),
    (60, "saem"): (
        30,
        "0.25 0.25 0.26 0.25 2.01 5.00 9.01 15.00 0.06 0.23 0.92 3.62",
        "0.05 0.07 0.07 0.06 0.06 0.14 0.29 0.65 0.02 0.08 0.68 2.33",
    ),
    (60, "mcem"): (
        27,
        "0.25 0.26 0.27 0.23 2.08 4.97 9.09 15.02 0.07 0.26 0.88 3.78",
        "0.05 0.05 0.07 0.07 0.06 0.13 0.34 0.67 0.02 0.12 0.56 2.50",
    ),
}

if __name__ == "__main__":
    samples = sample_count(__doc__)
    for n_rows in (100, 60):
        for algorithms in (["em", "sem"], ["saem", "mcem"], ["defaults"]):
            columns = {}
            for algorithm in algorithms:
                fits = trials(algorithm, n_rows, 4, "raise", samples)
                if algorithm != "defaults":
                    kept, *figures = PAPER[n_rows, algorithm]
                    columns[f"{algorithm}, paper"] = [kept, *printed(*figures)]
                columns[f"{algorithm}, ours"] = [
                    count([f is not None for f in fits], 50),
                    *moments(fits),
                ]
            show(f"N = {n_rows}", ["kept of 50", *ROWS], columns)
