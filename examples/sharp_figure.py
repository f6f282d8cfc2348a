"""Draw the optimised and certified rates of both passive analyses against distance.

    python examples/sharp_figure.py FOLDER

It writes sharp-rates.csv and sharp-rates.png. Points that the table already has are not
computed again. The sharp analysis is qkdcert's own, and has not been peer reviewed.
"""

import csv
import sys
from itertools import pairwise, product
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qkdcert import records, verify

PAPER, SHARP = "passive-bb84", "passive-bb84-sharp"
STEP_KM, FINEST_KM = 40, 5
# Loss alone lowers the rate about sixfold in one step.
PLUNGE = 15
EVALUATIONS = {PAPER: 1000, SHARP: 600}
COLOURS = {8: "#cc79a7", 9: "#d55e00", 10: "#e69f00", 11: "#009e73", 12: "#0072b2"}
LOOKS = {
    SHARP: {"ls": "-", "marker": "o", "ms": 4, "lw": 1.6},
    PAPER: {"ls": "--", "marker": "s", "ms": 4, "lw": 1.1, "mfc": "white"},
}
SETTINGS = ("nu_t", "key_cap", "test_theta", "test_phi", "width", "test_probability")


def point(protocol, exponent, distance, start):
    """A row of the table. The search begins at the settings of the row `start`, if there is one."""
    run = records.run_to_dict(records.load_run(Path(__file__).with_name("passive-50km.toml")))
    run |= {"protocol": protocol, "rounds": 10**exponent}
    run["channel"]["distance_km"] = distance
    if protocol == SHARP:
        # The paper uses its epsilon 21 times, so epsilon_sec is the same.
        run["security"]["epsilon_pe"] = 21 * records.exact(run["security"].pop("epsilon"))
        del run["analysis"]["noise_suppression"]
    if start:
        run["source"] = {name: start[name] for name in SETTINGS}
        run["test_probability"] = run["source"].pop("test_probability")
    best = verify.optimize(records.run_from_dict(run), evaluations=EVALUATIONS[protocol])
    proof = verify.certify(best.run)
    assert proof.verdict == "certified", proof.verdict
    return {
        "protocol": protocol,
        "rounds": f"1e{exponent}",
        "distance_km": distance,
        "certified_length": proof.key_length,
        **{name: float(best.settings[name]) for name in SETTINGS},
        "caution": best.run.caution,
    }


def lengths_of(rows, protocol, exponent):
    """One curve's rows and lengths, by rising distance."""
    own = (r for r in rows if (r["protocol"], r["rounds"]) == (protocol, f"1e{exponent}"))
    found = {int(row["distance_km"]): (row, int(row["certified_length"])) for row in own}
    return dict(sorted(found.items()))


def next_point(curve):
    """Step outward until the key ends, and halve the steps where it plunges. None when done."""
    if not curve:
        return 0, None
    for (near, (row, before)), (far, (_, after)) in pairwise(curve.items()):
        ends, plunges = before and not after, before > PLUNGE * after
        if (ends and far - near > FINEST_KM) or (plunges and far - near == STEP_KM):
            return (near + far) // 2, row
    row, length = curve[max(curve)]
    return (max(curve) + STEP_KM, row) if length else None


def draw(rows, path):
    figure = Figure(figsize=(8, 5.4), layout="constrained")
    axes = figure.subplots()
    for exponent, colour in COLOURS.items():
        for protocol, look in LOOKS.items():
            curve = lengths_of(rows, protocol, exponent)
            points = [(km, bits / 10**exponent) for km, (_, bits) in curve.items() if bits]
            axes.semilogy(*zip(*points, strict=True), color=colour, **look)
    names = {SHARP: "Sharp analysis", PAPER: "Zapatero and Curty"}
    keys = [Line2D([], [], color="0.2", label=names[name], **look) for name, look in LOOKS.items()]
    keys += [Line2D([], [], color=c, lw=3, label=f"$N = 10^{{{e}}}$") for e, c in COLOURS.items()]
    axes.legend(handles=keys, loc="upper right", edgecolor="none", handlelength=3)
    axes.set(xlabel="Distance (km)", ylabel="Secret key rate (bits per pulse)")
    axes.set_title("One passive experiment under two analyses", loc="left")
    axes.grid(color="0.9")
    axes.spines[["top", "right"]].set_visible(False)
    caption = (
        "Expected counts, with the settings optimised at each point. Every marker is certified.\n"
        "The sharp analysis is qkdcert's own, and has not been peer reviewed."
    )
    figure.supxlabel(caption, fontsize=8.5, color="0.3")
    figure.savefig(path, dpi=130)


def main(folder):
    table = Path(folder) / "sharp-rates.csv"
    rows = list(csv.DictReader(table.read_text().splitlines())) if table.exists() else []
    for exponent, protocol in product(COLOURS, LOOKS):
        while wanted := next_point(lengths_of(rows, protocol, exponent)):
            rows.append(point(protocol, exponent, *wanted))
            with table.open("w", newline="") as stream:
                writer = csv.DictWriter(stream, list(rows[0]), lineterminator="\n")
                writer.writeheader()
                writer.writerows(rows)
    draw(rows, table.with_suffix(".png"))


if __name__ == "__main__":
    main(*sys.argv[1:])
