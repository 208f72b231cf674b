"""Small vendor files, built from the published layouts without any of the readers' code."""

import io
import struct
import zipfile

import netCDF4
import numpy as np

# Large jumps force absolute values, one of which holds the escape word 0x7FFF itself.
COUNTS = [100, 103, 109, 90, 0x7FFF7FFF, 0x7FFF8001, 5_000_000_000, -70_000, -70_010, 12, 15, 17, 40]
SCANS = [(60_000, [(50.0, 10), (95.1, 800)]), (60_500, []), (61_000, [(75.0, 40), (174.05, 16_000 * 64)])]


def ch_file(version, counts=COUNTS, *, step_ms=200, closing_word=False, signal="", kind="GC DATA FILE"):
    wide = version > 100
    header = bytearray(0x1800 if wide else 0x400)
    put_text(header, 0, str(version))
    texts = (kind, "MW-1", "14-Mar-26, 21:37:10", "pA", signal)
    places = (0x15B, 0x35A, 0x957, 0x104C, 0x1075) if wide else (0x4, 0x18, 0xB2, 0x244, 0x254)
    for place, text in zip(places, texts, strict=True):
        put_text(header, place, text, "utf-16-le" if wide else "latin-1")
    struct.pack_into(">d", header, 0x127C if wide else 0x284, 0.5)
    steps = len(counts) if version in (81, 181) and not closing_word else len(counts) - 1
    struct.pack_into(">ii" if version in (8, 30, 130) else ">ff", header, 0x11A, -50, steps * step_ms - 50)
    if version == 179:
        return bytes(header) + np.array(counts, "<f8").tobytes()
    body = second_differences(counts) if version in (81, 181) else first_differences(counts)
    return bytes(header) + body + (b"\0\0" if closing_word else b"")


def put_text(header, place, text, encoding="latin-1"):
    content = bytes([len(text)]) + text.encode(encoding)
    header[place : place + len(content)] = content


def second_differences(counts):
    body, value, slope = b"", 0, 0
    for count in counts:
        change = count - value - slope
        if abs(change) < 0x7FFF:
            body, slope = body + struct.pack(">h", change), slope + change
        else:
            body, slope = body + struct.pack(">hiH", 0x7FFF, count >> 16, count & 0xFFFF), 0
        value = count
    return body


def first_differences(counts):
    body, value = b"", 0
    for start in range(0, len(counts), 5):
        block = counts[start : start + 5]
        body += bytes([0x10, len(block)])
        for count in block:
            small = abs(count - value) < 0x7FFF
            body += struct.pack(">h", count - value) if small else struct.pack(">Hi", 0x8000, count)
            value = count
    return body + b"\0\0"


def ms_file(scans=SCANS):
    data = bytearray(0x200)
    put_text(data, 0, "2")
    put_text(data, 0x18, "MW-1")
    put_text(data, 0xB2, "14 Mar 26  02:31 pm")
    struct.pack_into(">H", data, 0x10A, len(data) // 2 + 1)
    struct.pack_into(">I", data, 0x116, len(scans))
    for time_ms, ions in scans:
        data += struct.pack(">HI6xH4x", 14 + 2 * len(ions), time_ms, len(ions))
        for mz, abundance in reversed(ions):
            power = next(power for power in range(4) if abundance < 0x4000 * 8**power)
            data += struct.pack(">HH", round(mz * 20), power << 14 | abundance // 8**power)
        data += bytes(10)
    struct.pack_into(">I", data, 0x104, len(data) // 2 + 1)
    return bytes(data) + bytes(12 * len(scans))


def netcdf_file(path, variables, attributes=None, scales=None, unlimited=(), kind="NETCDF3_CLASSIC"):
    """Written by the netCDF C library. The variables named in `unlimited` share the record dimension."""
    with netCDF4.Dataset(path, "w", format=kind) as file:
        file.setncatts(attributes or {})
        file.createDimension("point_number", None)
        for name, values in variables.items():
            values = np.asarray(values)
            dtype = {"i8": "i4", "f8": "f4"}.get(values.dtype.str[1:], values.dtype)
            if name in unlimited:
                shape = ("point_number",)
            else:
                shape = (file.createDimension(f"n_{name}", len(values)).name,) if values.ndim else ()
            variable = file.createVariable(name, dtype, shape)
            variable[...] = values
            variable.setncatts((scales or {}).get(name, {}))
    return path


def andi_trace(path, attributes=None, **changes):
    variables = {"actual_sampling_interval": 0.2, "actual_delay_time": -0.5, "ordinate_values": [1.0, 5, 2]}
    variables = {name: value for name, value in (variables | changes).items() if value is not None}
    return netcdf_file(path, variables, attributes)


def andi_ms(path, scales=None, **changes):
    variables = {
        "scan_acquisition_time": [1.0, 2, 3],
        "scan_index": [0, 2, 2],
        "point_count": [2, 0, 2],
        "mass_values": [50.0, 95, 75, 174],
        "intensity_values": [10.0, 800, 40, 600],
    }
    unlimited = ("mass_values", "intensity_values")
    return netcdf_file(path, variables | changes, scales=scales, unlimited=unlimited)


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return data.getvalue()


def dx_file():
    manifest = "<ACMD><RunDateTime>2026-03-14T21:37:10.5+02:00</RunDateTime></ACMD>"
    channels = {f"{n}c4a.CH": ch_file(179, signal=name) for n, name in enumerate(["FID2B", "FID1A"])}
    return zipped(channels | {"injection.acmd": manifest})


SHIMADZU = """[Header]
Output Date\t21/08/2026

[Sample Information]
Acquired\t02/08/2026 17:08:21
Sample Name\tMW-1

[Peak Table(Ch1)]
# of Peaks\t1
1\t0.010\t0.000

[Chromatogram (Ch1)]
# of Points\t3
Intensity Units\tmV
Intensity Multiplier\t0.001
R.Time (min)\tIntensity
0.00000\t1000
0.01000\t5000
0.02000\t2000

[LC Status Trace(Pump A Pressure)]
# of Points\t2
R.Time (min)\tIntensity
0.00000\t80
0.01000\t81
"""

CHROMELEON = """Channel\tFID

Injection Information:
Injection\tMW-1
Injection Date\t02-Aug-26
Injection Time\t17:08:21

Chromatogram Data Information:
Time Min. (min)\t0.000000
Data Points\t3

Chromatogram Data:
Time (min)\tStep (s)\tValue (mV)
0.000000\tn.a.\t1.000000
0.010000\t0.6\t5.000000
0.020000\t0.6\t2.000000
"""

EZCHROM = """Version:\t3
Maxchannels:\t2
Sample ID:\tMW-1
Acquisition Date and Time:\t8/22/2026 5:08:21 PM
Sampling Rate:\t2.000000\t4.000000\tHz
Total Data Points:\t3\t2\tPts.
X Axis Title:\tMinutes\tMinutes
Y Axis Title:\tmVolts\tVolts
X Axis Multiplier:\t0.016667\t0.016667
Y Axis Multiplier:\t0.001\t0.5
1000
5000
2000
-4
6
"""

PEAKSIMPLE = """<TYPE>=CHROM
<DESCRIPTION>=PID
<SAMPLE>=MW-1
<DATE>=08-22-2026
<TIME>=17:08:21
<RATE>=5Hz
<SIZE>=3
1,0
5,400
2,1

IPOINT=2,0,0,0,0,0.000000,0.000000,0,0,0
"""

MASSHUNTER = """#"FID1 - B:Signal #1 MW 1.D"
#Point,X(Minutes),Y(Response Units)
0,0.0000,1
1,0.0100,5
2,0.0200,2
#"+ TIC Scan MW1.D"
#Point,X(Minutes),Y(Counts)
0,0.5000,7
1,0.6000,8
"""

MSP = """Name: Benzene
CAS#: 71-43-2; NIST#: 1
Num Peaks: 3
78 999; 51 148;
77 212;

NAME: Toluene
CASNO: 108883
Num peaks: 2
91\t999\t"C7H7"
(92 600)
"""
