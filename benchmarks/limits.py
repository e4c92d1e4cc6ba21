"""Measures the memory of QIF 2 with a million points, and how soon oversized files are refused.

    python benchmarks/limits.py [qif2] [refusals]

It needs Linux. Each figure is one run of the whole process. The exit status is 1 if a target is missed.
"""

from __future__ import annotations

import itertools
import sys
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import openpyxl
from commands import WrongStatus, annotate

BORE = """<?xml version="1.0" encoding="UTF-8"?>
<QIFDocument xmlns="http://qifstandards.org/xsd/qif2" versionQIF="2.0.0">
<FileUnits><PrimaryUnits><LinearUnit><SIUnitName>meter</SIUnitName><UnitName>mm</UnitName>
<UnitConversion><Factor>0.001</Factor></UnitConversion></LinearUnit></PrimaryUnits></FileUnits>
<Features><FeatureDefinitions><CylinderFeatureDefinition id="1"><InternalExternal>INTERNAL</InternalExternal>
<Diameter>20</Diameter></CylinderFeatureDefinition></FeatureDefinitions>
<FeatureNominals><CylinderFeatureNominal id="2"><FeatureDefinitionId>1</FeatureDefinitionId>
<Axis><AxisPoint>0 0 0</AxisPoint><Direction>0 0 1</Direction></Axis></CylinderFeatureNominal></FeatureNominals>
<FeatureItems><CylinderFeatureItem id="3"><FeatureNominalId>2</FeatureNominalId><FeatureName>BORE</FeatureName>
</CylinderFeatureItem></FeatureItems></Features>
<Characteristics>{characteristics}</Characteristics>
<MeasurementsResults><MeasurementResults id="4"><MeasuredFeatures><FeatureActuals><CylinderFeatureActual id="5">
<FeatureItemId>3</FeatureItemId><PointList N="1000000">
{points}</PointList></CylinderFeatureActual></FeatureActuals></MeasuredFeatures>
<MeasuredCharacteristics><CharacteristicActuals>{actuals}</CharacteristicActuals></MeasuredCharacteristics>
</MeasurementResults></MeasurementsResults></QIFDocument>
"""
POINT = """  <MeasurePoint id="{}">
    <Point>{:.6f} {:.6f} {:.6f}</Point>
    <Normal>{:.6f} {:.6f} 0</Normal>
    <Compensated>false</Compensated>
    <ProbeRadius>1</ProbeRadius>
  </MeasurePoint>
"""
LIMITS = (
    "<Tolerance><MaxValue>20.1</MaxValue><MinValue>19.9</MinValue><DefinedAsLimit>true</DefinedAsLimit></Tolerance>"
)
#: Each characteristic's first id, kind, tolerance and value.
CALLOUTS = ((10, "Diameter", LIMITS, 20.0), (20, "Cylindricity", "<ToleranceValue>0.05</ToleranceValue>", 0.007))


def bore(path: Path, count: int = 1_000_000) -> Path:
    """A three-lobed bore on 50 levels, as tip centres with normals."""
    turn, rng = np.arange(count) * 2 * np.pi * 50 / count, np.random.default_rng(0)
    radius = 9 + 0.002 * np.cos(3 * turn) + rng.normal(0, 3e-4, count)
    x, y, z = np.cos(turn), np.sin(turn), np.arange(count) * 50 // count * 0.6
    rows = np.column_stack([radius * x, radius * y, z, -x, -y]).tolist()
    lists = {"Definition": "", "Nominal": "", "Item": "", "Actual": ""}
    for first, kind, tolerance, value in CALLOUTS:
        contents = (
            tolerance,
            f"<CharacteristicDefinitionId>{first}</CharacteristicDefinitionId>",
            f"<Name>{kind}</Name><CharacteristicNominalId>{first + 1}</CharacteristicNominalId>",
            f"<CharacteristicItemId>{first + 2}</CharacteristicItemId>"
            f"<FeatureActualIds><Id>5</Id></FeatureActualIds><Value>{value:.3f}</Value>",
        )
        for key, (role, content) in enumerate(zip(list(lists), contents, strict=True), first):
            lists[role] += f'<{kind}Characteristic{role} id="{key}">{content}</{kind}Characteristic{role}>\n'
    actuals = lists.pop("Actual")
    planned = "".join(f"<Characteristic{role}s>{text}</Characteristic{role}s>" for role, text in lists.items())
    points = "".join(POINT.format(key, *row) for key, row in enumerate(rows, 100))
    path.write_text(BORE.format(characteristics=planned, points=points, actuals=actuals))
    return path


def workbook(path: Path, rows: Iterable[bytes]) -> Path:
    """Its one sheet has these rows."""
    openpyxl.Workbook().save(empty := path.with_name("empty.xlsx"))
    name = "xl/worksheets/sheet1.xml"
    with zipfile.ZipFile(empty) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new:
        for other in set(old.namelist()) - {name}:
            new.writestr(other, old.read(other))
        with new.open(name, "w", force_zip64=True) as sheet:
            sheet.write(b'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>')
            sheet.writelines(rows)
            sheet.write(b"</sheetData></worksheet>")
    return path


def text(path: Path, pieces: Iterable[bytes]) -> Path:
    with path.open("wb") as file:
        file.writelines(pieces)
    return path


def words(width: int, count: int) -> list[bytes]:
    """Lines in which no word comes twice, so that no cache helps."""
    every = map(bytes, itertools.product(b"abcdefghijklmnopqrstuvwxyz", repeat=5))
    return [b";".join(itertools.islice(every, width)) + b"\n" for _ in range(count)]


def oversized(folder: Path) -> Iterator[tuple[str, Path]]:
    csv, book, line = folder / "a.csv", folder / "a.xlsx", b"1.5," * 2_000_000
    row = b"<row><c><v>1</v></c><c><v>2</v></c><c><v>3</v></c></row>"
    yield "CSV, one line of 8 MB", text(csv, [line])
    yield "Result table with a line of 8 MB", text(csv, [b"Name,Nominal,+Tol,-Tol,Actual\n", line])
    yield "CSV, 16 lines of 0.5 MB", text(csv, [line[:500_000] + b"\n"] * 16)
    yield "DMIS with a line of 8 MB", text(csv, [b"FILNAM/'a'\n", line])
    yield "CSV of 16 million lines", text(csv, itertools.repeat(b"10.123456,20.123456,30.123456\n" * 10_000, 1600))
    head, wide = b"Name;Nominal;+Tol;-Tol;Actual\n", b"1.5;" * 16_000 + b"\n"
    yield "Result table of 8 MB, 16,000 numbers a row", text(csv, [head, *[wide] * 125])
    yield "Result table of 8 MB, 16,000 words a row", text(csv, [head, *words(16_000, 84)])
    parts = b"Name;Nominal;+Tol;-Tol" + b"".join(b";%d" % number for number in range(1, 10_001)) + b"\n"
    yield (
        "Result table of 8 MB, 10,000 parts a row",
        text(csv, [parts, *[b"D;1.5;0.1;-0.1" + b";1.5" * 10_000 + b"\n"] * 200]),
    )
    yield "Point list of 8 MB, 900 words a row", text(csv, [b"1;2\n", *words(900, 1480)])
    yield "Workbook of 16 million rows", workbook(book, itertools.repeat(row * 10_000, 1600))
    yield "Workbook with a row numbered 16,000,000", workbook(book, [row, row.replace(b"w>", b'w r="16000000">', 1)])
    yield "Workbook with a row of 16 million cells", workbook(book, [b"<row>", *[row[5:20] * 10_000] * 1600, b"</row>"])


def measured(what: str, source: Path, status: int, most_seconds: float | None, most_mib: int) -> bool:
    target = f"{most_seconds:g} s, {most_mib} MiB" if most_seconds else f"{most_mib} MiB"
    try:
        run = annotate(source, source.parent / "out", status=status)
    except WrongStatus as error:
        print(f"| {what} | | | {target}, MISSED |", flush=True)
        print(error, file=sys.stderr)
        return False
    seconds, mib = run.seconds, run.peak_gib * 1024
    met = seconds <= (most_seconds or seconds) and mib <= most_mib
    print(f"| {what} | {seconds:.1f} | {mib:.0f} | {target}{'' if met else ', MISSED'} |", flush=True)
    sys.stderr.write(run.said)
    return met


def main(names: list[str]) -> int:
    if set(names) - {"qif2", "refusals"}:
        sys.exit(__doc__)
    print("| Input | Seconds | Peak MiB | Target |\n|---|--:|--:|--:|")
    met = []
    with tempfile.TemporaryDirectory() as folder:
        if not names or "qif2" in names:
            met.append(measured("QIF 2, a million points", bore(Path(folder, "bore.qif")), 0, None, 2048))
        if not names or "refusals" in names:
            met += [measured(what, source, 2, 2, 500) for what, source in oversized(Path(folder))]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
