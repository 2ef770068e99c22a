"""`headrace analyze` on ten million readings, against pandas reading that file and writing it back."""

import time

import pandas as pd

from tests.benchmarks._fleet import fleet, write_csv
from tests.benchmarks._measuring import Targets, scratch_folder, timed_headrace

with Targets() as targets, scratch_folder() as folder:
    plant, plant_file, csv = fleet(2, 5), folder / "plant.yaml", folder / "readings.csv"
    plant_file.write_text(plant.source.text)
    for layout in ("long", "wide"):
        write_csv(plant, 1_000_000, csv, layout)
        tenth_s, _ = timed_headrace("analyze", plant_file, csv, "--out", folder / "out")
        write_csv(plant, 10_000_000, csv, layout)
        whole_s, peak_mb = timed_headrace("analyze", plant_file, csv, "--out", folder / "out")
        began = time.perf_counter()
        pd.read_csv(csv).to_csv(folder / "copy.csv", index=False)
        pandas_s = time.perf_counter() - began

        print(f"analyze, {layout}: {whole_s:.1f} s; a tenth {tenth_s:.1f} s; pandas {pandas_s:.1f} s")
        targets.at_most("time over pandas'", whole_s / pandas_s, 3)
        targets.at_most("peak memory, MB", peak_mb, 1500)
        targets.at_most("time over that of a tenth", whole_s / tenth_s, 12)
