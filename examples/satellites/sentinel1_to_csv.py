"""Write states.csv and quaternions.csv from a Sentinel-1 product's annotation, gzipped or not.

python sentinel1_to_csv.py s1a-iw1-slc-hh-20220414t102211-...-001.xml.gz
"""

import csv
import gzip
import sys
from pathlib import Path
from xml.etree import ElementTree

annotation = Path(sys.argv[1])
with (gzip.open if annotation.suffix == ".gz" else open)(annotation, "rb") as file:
    product = ElementTree.parse(file)

states = {x: f"position/{x}" for x in "xyz"} | {f"v{x}": f"velocity/{x}" for x in "xyz"}
quaternions = {f"q{index}": f"q{index}" for index in range(4)}
for name, record, fields in (("states", "orbit", states), ("quaternions", "attitude", quaternions)):
    with open(f"{name}.csv", "w", newline="", encoding="utf-8") as file:
        rows = csv.writer(file)
        rows.writerow(["time", *fields])
        for item in product.iterfind(f".//{record}List/{record}"):
            rows.writerow([item.findtext(path) for path in ("time", *fields.values())])
