"""Reading and checking large studies, beside pandas reading the same cells with no checks."""

import io
import time
import zipfile
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from triage.sheets import read, study_bytes

N_SPECIES, N_LANDSCAPES, PATCHES_EACH = 2000, 500, 100


def large_study() -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(0)
    size, names = N_LANDSCAPES * PATCHES_EACH, np.array([f"Species {n}" for n in range(N_SPECIES)])
    landscape = np.arange(N_SPECIES) % N_LANDSCAPES
    return {
        "species": pd.DataFrame({"species": names, "landscape": landscape, "c": 0.1, "e": 0.2, "alpha": 1}),
        "patches": pd.DataFrame(
            {
                "landscape": np.arange(size) // PATCHES_EACH,
                "patch": np.arange(size) % PATCHES_EACH,
                "area (ha)": rng.uniform(1, 20, size).round(2),
                "x (m)": rng.uniform(0, 9000, size).round(),
                "y (m)": rng.uniform(0, 9000, size).round(),
            }
        ),
        "occupancy": pd.DataFrame(
            {
                "species": names.repeat(PATCHES_EACH),
                "patch": np.tile(np.arange(PATCHES_EACH), N_SPECIES),
                "occupied": rng.integers(0, 2, N_SPECIES * PATCHES_EACH),
            }
        ),
    }


def formatted_to_the_last_row() -> bytes:
    small = study_bytes(read({"species": pd.DataFrame({"species": ["Cricket"], "persistence": [0.5]})}))
    tail = b"".join(
        b'<row r="%d"><c r="A%d" s="1"/><c r="B%d" s="1"/></row>' % (n, n, n) for n in range(3, 1_048_577)
    )
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(small)) as old,
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            end = tail + b"</sheetData>" if name.endswith("sheet1.xml") else b"</sheetData>"
            new.writestr(name, old.read(name).replace(b"</sheetData>", end))
    return buffer.getvalue()


def seconds(work: Callable[[], object]) -> str:
    start = time.process_time()
    work()
    return f"{time.process_time() - start:.2f}"


def main() -> None:
    tables = large_study()
    files = [(f"{name}.csv", frame.to_csv(index=False).encode()) for name, frame in tables.items()]
    large = "2,000 species, 50,000 patches, 200,000 survey records"
    print("| Study | Read and checked (s) | pandas, cells only (s) |\n| --- | --- | --- |")
    peer = seconds(lambda: [pd.read_csv(io.BytesIO(data)) for _, data in files])
    print(f"| {large}: CSV | {seconds(partial(read, files))} | {peer} |")
    books = {
        f"{large}: xlsx": study_bytes(read(tables)),
        "One species, formatted down to row 1,048,576": formatted_to_the_last_row(),
    }
    for label, data in books.items():
        peer = seconds(partial(pd.read_excel, io.BytesIO(data), sheet_name=None, engine="calamine"))
        print(f"| {label} | {seconds(partial(read, ('study.xlsx', data)))} | {peer} |")


if __name__ == "__main__":
    main()
