"""This module makes up small files in the layouts that historians and other products export.

Every text in `LAYOUTS` holds the same readings: `OVEN` and `PRESSURE`, a minute apart, as `oven` and `line`.
"""

import json
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

OVEN, PRESSURE = np.random.default_rng(7).normal([[180.0], [2.0]], [[1.0], [0.1]], (2, 40)).round(2).tolist()
OVEN[5] = 180.0
ROWS = range(len(OVEN))


def clock(minute: int, second: int = 0) -> str:
    """Return the date and time that is this long after 08:00 on 1 March 2026, with no time zone."""
    return f"2026-03-01 {8 + minute // 60:02}:{minute % 60:02}:{second:02}"


def lines(header: str, rows: Iterable[str]) -> str:
    """Join a header and its rows into the text of a file."""
    return "".join(f"{line}\n" for line in (header, *rows))


def both(row: Callable[[int, str, float], str]) -> list[str]:
    """Return the rows of a long file. `row` formats one from its minute, its stream and its value."""
    return [row(n, name, values[n]) for n in ROWS for name, values in (("oven", OVEN), ("line", PRESSURE))]


def labview(x_columns: str, segments: int = 1, separator: str = "\t", mark: str = ".") -> str:
    """Return a LabVIEW measurement file. `x_columns` is `No`, `One` or `Multi`, and `mark` is the decimal mark."""
    text = f"LabVIEW Measurement|\nSeparator|Tab\nX_Columns|{x_columns}\nDate|2026/03/01\nTime|08:00:00\n"
    text += "***End_of_Header***|\n***Start_Special***\n1|2\n***End_Special***\n"
    gap = "||" if x_columns == "Multi" else "|"
    for rows in np.array_split(ROWS, segments):
        settings = {"Date": "2026/03/01", "Time": clock(rows[0])[11:] + ".000", "X0": "0.0E+0", "Delta_X": "60.0"}
        text += "|\nChannels|2\n" + "".join(f"{key}|{each}{gap}{each}|\n" for key, each in settings.items())
        text += f"***End_of_Header***\nX_Value|oven|{'X_Value|' * (x_columns == 'Multi')}line|Comment\n"
        for n in rows:
            x = "" if x_columns == "No" else f"{60.0 * (n - rows[0])}"
            text += f"{x}|{OVEN[n]}|{f'{x}|' * (x_columns == 'Multi')}{PRESSURE[n]}{'|warm' * int(n == 3)}\n"
    return text.replace(".", mark).replace("|", separator)


def influx_table(name: str, values: Sequence[float], tag: str = "sensor_id") -> str:
    """Return one stream as a table of InfluxDB's annotated CSV."""
    head = "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,double,string\n"
    head += f",result,table,_start,_time,_value,{tag}"
    return lines(head, (f",_result,0,2026-01-01T00:00:00Z,{clock(n)}Z,{values[n]},{name}" for n in ROWS))


def states(name: str, values: Sequence[float]) -> list[dict[str, Any]]:
    """Return one stream as Home Assistant's history API gives it."""
    first, *rest = ({"state": str(values[n]), "last_changed": f"{clock(n)}+00:00"} for n in ROWS)
    return [first | {"entity_id": name, "attributes": {}}, *rest]


MILLISECONDS = 1_772_352_000_000
LAYOUTS = {
    "Home Assistant": lines("entity_id,state,last_changed", both(lambda n, name, x: f"{name},{x},{clock(n)}.000Z")),
    "Home Assistant's API": json.dumps([states("oven", OVEN), states("line", PRESSURE)]),
    "Ignition, wide": lines('"t_stamp","oven","line"', (f'"{clock(n)}.000","{OVEN[n]}","{PRESSURE[n]}"' for n in ROWS)),
    "Ignition, tall": lines("path,value,quality,timestamp", both(lambda n, name, x: f"{name},{x},Good,{clock(n)}")),
    "Ignition's own table": lines(
        "tagpath,intvalue,floatvalue,stringvalue,datevalue,dataintegrity,t_stamp",
        both(
            lambda n, name, x: (
                f"{name},{f'{x:.0f},NULL' if x % 1 == 0 else f'NULL,{x}'},,,192,{MILLISECONDS + 60_000 * n}"
            )
        ),
    ),
    "PI DataLink, sampled": lines(",oven,line", (f"01-Mar-26 {clock(n)[11:]},{OVEN[n]},{PRESSURE[n]}" for n in ROWS)),
    "PI DataLink, compressed": lines(
        "oven,,line,\nNumber of Values:,40,Number of Values:,40",
        (f"01-Mar-26 {clock(n)[11:]},{OVEN[n]},01-Mar-26 {clock(n)[11:]},{PRESSURE[n]}" for n in ROWS),
    ),
    "PI DataLink, names over values": lines(
        ",oven,,line", (f"{clock(n)},{OVEN[n]},{clock(n)},{PRESSURE[n]}" for n in ROWS)
    ),
    "AVEVA without OPCQuality": lines(
        "DateTime,TagName,Value,vValue,Quality,QualityDetail",
        both(lambda n, name, x: f"{clock(n)},{name},{x},{x},{0 if n else 133},192"),
    ),
    "WinCC, with a date that reads two ways": lines(
        '"VarName";"TimeString";"VarValue";"Validity";"Time_ms"',
        both(lambda n, name, x: f'"{name}";"01/03/2026 {clock(n)[11:]}";{x};1;{(46082 + (480 + n) / 1440) * 1e6:.4f}'),
    ).replace(".", ",")
    + '"$RT_COUNT$";81;;;;\n',
    "German headers": lines("Zeit;Messstelle;Messwert", both(lambda n, name, x: f"{clock(n)};{name};{x}")),
    "headers that say nothing": lines("ts,what,v", both(lambda n, name, x: f"{clock(n)},{name},{x}")),
    "the same, never at one time": lines(
        "ts,what,v", both(lambda n, name, x: f"{clock(n, name == 'line')},{name},{x}")
    ),
    "pens with the values first": lines(
        "oven,oven time,line,line time", (f"{OVEN[n]},{clock(n)},{PRESSURE[n]},{clock(n, 7)}" for n in ROWS)
    ),
    "pens in seconds": lines(
        "Time1 (s),oven,Time2 (s),line", (f"{60 * n},{OVEN[n]},{60 * n + 7},{PRESSURE[n]}" for n in ROWS)
    ),
    "pens with a date and a time each": lines(
        "Date,Time,oven,,Date,Time,line",
        (f"{clock(n)},{OVEN[n]},,{clock(n, 5)},{PRESSURE[n]}".replace(" ", ",") for n in ROWS),
    ),
    "a table for each": lines("time,oven", (f"{clock(n)},{OVEN[n]}" for n in ROWS))
    + lines("\nPressures\nline,note,time", (f"{PRESSURE[n]},,{clock(n)}" for n in ROWS)),
    "a title for each": lines("Tag: oven\ntime,value", (f"{clock(n)},{OVEN[n]}" for n in ROWS))
    + lines("\nTag: line\ntime,value", (f"{clock(n)},{PRESSURE[n]}" for n in ROWS)),
    "InfluxDB, as 0.1.0 named it": influx_table("oven", OVEN) + "\n" + influx_table("line", PRESSURE),
    "InfluxDB, with other tags in each table": influx_table("oven", OVEN, "a")
    + "\n"
    + influx_table("line", PRESSURE, "b"),
    "InfluxDB, pivoted": lines(
        "#group,false,false,false,true,false,false\n,result,table,_time,host,oven,line",
        (f",,0,{clock(n)}Z,7,{OVEN[n]},{PRESSURE[n]}" for n in ROWS),
    ),
    "LabVIEW, in segments": labview("No", segments=3),
    "LabVIEW, an X for each, decimal commas": labview("Multi", mark=","),
    "LabVIEW, with commas between": labview("One", segments=2, separator=","),
    "a date in parts": lines(
        "Year,Month,Day,Hour,Minute,oven,line", (f"2026,3,1,8,{n},{OVEN[n]},{PRESSURE[n]}" for n in ROWS)
    ),
    "units in a long file": lines(
        "time,tag,value", both(lambda n, name, x: f"{clock(n)},{name},{x} {'°C' if name == 'oven' else 'bar'}")
    ),
}
