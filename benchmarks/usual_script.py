"""What a careful user would write in place of heatrig, for the plate that speed.py logs: usual_script.py LOG"""

import sys
import time

import pandas as pd


def read(path):
    with open(path, encoding="utf-16") as lines:  # noqa: PTH123
        preamble = next(number for number, line in enumerate(lines) if line.startswith("Scan,"))
    table = pd.read_csv(path, encoding="utf-16", skiprows=preamble)
    table["Time"] = pd.to_datetime(table["Time"], format="%m/%d/%Y %H:%M:%S:%f")
    return table.set_axis([heading.partition(" <")[0] for heading in table], axis=1)


def main(path):
    import numpy as np
    from CoolProp.CoolProp import PropsSI
    from uncertainties import ufloat, wrap

    @wrap
    def air(kelvin, key=""):
        return PropsSI(key, "T", kelvin, "P", 101325, "Air")

    table = read(path)
    L, A, eps, G = ufloat(0.1, 1e-4), ufloat(0.02, 1e-4), ufloat(0.1, 0.02), ufloat(0.012, 0.0012)
    found = []
    for _, plateau in table.groupby(table["105"].diff().abs().gt(0.05).cumsum()):
        end = plateau.iloc[-len(plateau) // 4 :].mean(numeric_only=True)
        kelvin = {channel: ufloat(end[channel] + 273.15, 0.2) for channel in ("101", "102", "103", "104")}
        cold = kelvin.pop("104")
        hot = sum(kelvin.values()) / 3
        convected = end["105"] * end["106"] - eps * 5.670374e-8 * A * (hot**4 - cold**4) - G * (hot - cold)
        k, mu, rho, Pr = (air((hot + cold) / 2, key=key) for key in ("L", "V", "D", "Prandtl"))
        Ra = 2 * 9.80665 * (hot - cold) / (hot + cold) * L**3 * (rho / mu) ** 2 * Pr
        found.append((Ra, convected / A / (hot - cold) * L / k))
        print(*found[-1])
    print(np.polyfit(*np.log([[number.n for number in point] for point in found]).T, 1))


if __name__ == "__main__":
    if sys.argv[2:] == ["--read"]:
        began = time.perf_counter()
        read(sys.argv[1])
        print(time.perf_counter() - began)
    else:
        main(sys.argv[1])
