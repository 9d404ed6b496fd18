"""A small invented file for each reader."""

import io
import json
import re
import struct
import warnings

import openpyxl
from astropy.table import Table

from archive.formats.kernels import EARTH_MOON_BARYCENTRE, MAJOR_BODIES, REQUIRED_CONSTANTS
from solver.spec.definition import presets
from tests.archive.catalogues.test_importing import TYCHO, hip_main
from tests.archive.formats import test_ades, test_gaia, test_hipparcos, test_rwo
from tests.archive.reference.test_orbits import MPCORB
from tests.samples import obs80, sbdb_reply


def text(*lines):
    return "".join(f"{line}\n" for line in lines).encode()


def table(row, delimiter=","):
    return text(delimiter.join(row), *[delimiter.join(row.values())] * 2)


def in_container(csv, container):
    out = io.BytesIO()
    if container == "xlsx":
        book = openpyxl.Workbook()
        for line in csv.decode().splitlines():
            book.active.append([float(c) if c[:2] == "10" else c for c in line.split(",")])
        book.save(out)
        return out.getvalue()
    rows = Table.read(csv.decode(), format="ascii.csv")
    if container == "ecsv":
        rows.write(written := io.StringIO(), format="ascii.ecsv")
        return written.getvalue().encode()
    if container == "parquet":
        rows.to_pandas().to_parquet(out, compression=None)
    else:
        with warnings.catch_warnings(action="ignore"):  # of names that are no XML identifiers
            rows.write(out, format=container)
    return out.getvalue()


ADES = test_ades.PLAIN | {"rmsRA": "0.1", "rmsCorr": "0.2", "mag": "12.5", "precTime": "10"}
IN_SPACE = {"stn": "C51", "sys": "ICRF_KM", "pos1": "7000", "pos2": "10", "pos3": "-20"}
TAGGED = ADES | IN_SPACE | {"remarks": "frametie: transit_id=5 scan_angle_deg=10.0 sys_corr=0.1"}
CURATED = text(
    "body,date (UT),station,ra (deg),dec (deg),frame,mag,rms_ra (mas),rms_dec (mas),remark",
    "4,1975-03-04 21:00:05.5,089,10.25,-3.5,J2000,8.5,200,300,clear",
    "Ceres,1961-10-02.875,089,101.25,21.5,B1950,,,,hazy",
)
SATELLITE = obs80(note="S", station="C51")
OBSERVATIONS = {
    "obs80": text(
        "COD 089",
        obs80(),
        SATELLITE,
        f"{SATELLITE[:14]}s{SATELLITE[15:32]}1 + 7000.0000 +   10.0000 -   20.0000".ljust(77)
        + "C51",
    ),
    "rwo": text("version =   2", "END_OF_HEADER", test_rwo.PLAIN, test_rwo.VERSION_1),
    "solar_ha": text(*[test_hipparcos.ABSCISSA] * 2),
    "solar_t": text(*[test_hipparcos.TYCHO] * 2),
    "psv": b"# version=2022\n" + table(TAGGED, "|"),
    "xml": text("<ades>", test_ades.optical(ADES), test_ades.optical(TAGGED, ""), "</ades>"),
    "gaia_dr2": table(test_gaia.DR2),
    "gaia_fpr": table(test_gaia.FPR),
    "curated": CURATED,
    "sexagesimal": text(
        "body;year;month;day;time (UT);station;ra;dec;frame",
        "4;1975;3;4;21:00:05,5;089;05 10 20,3;-00 30 40,5;apparent",
        "4;1975;Mar;5;21h10m;089;05h10m20.3s;+21°30'40\";B1900",
    ),
    "julian": text(
        "body,jd (TT),station,ra_h,ra_m,ra_s,dec_d,dec_m,dec_s,frame",
        "4,2442476.375,089,5,10,20.3,-3,30,40.5,J2000",
    ),
    "separations": text(
        "body_1,date_1 (UT),body_2,date_2 (UT),station,ra (deg),dec (deg),"
        "dra (arcsec),ddec (arcsec),rms (arcsec)",
        "51,1984-03-04 05:06:07.0,148,1984-05-14 07:08:09.0,711,150.1,10.5,3.612,-1.804,0.02",
    ),
    "frametie": text(
        "body,tt,jd_tt,station,technique,obs_time,time_scale,ra_deg,dec_deg,kind,bending,"
        "simulated,mag,rms_ra_mas,transit_id,spare",
        "4,2000-01-01T12:00:00,2451545.0,089,ccd,2000,UTC,10.5,3.5,position,none,"
        'false,9.5,20,7,"{""a"": 1}"',
    ),
}
CONTAINERS = ("xlsx", "ecsv", "votable", "fits", "parquet")

ORBITS = {
    "mpcorb": text("A preamble", "-" * 160, MPCORB),
    "sbdb": json.dumps(sbdb_reply("100001 Invented (2000 AB1)")).encode(),
    "sbdb_query": text(
        '{"fields": ["full_name", "epoch", "a", "e", "i", "om", "w", "ma", "H"],',
        '"data": [["100001 Invented", 2460200.5, 2.5, 0.1, 5, 80, 70, 60, 14.2]]}',
    ),
    "elements": text("body,name,epoch,a,e,i,node,peri,ma", "100001,Made,60200,2.5,0.1,5,80,70,60"),
    "states": text("body,epoch_jd,x,y,z,vx,vy,vz", "100001,2460200.5,2.0,1.0,0.1,0.001,0.01,0.0"),
}
HIP2 = "77 5 0 1 0.1745329252 1.0471975512 3.5 -20.0 10.0 1.0 2.0 3.0 4.0 5.0 90 0.1 0 0.0 0 9.1"
CATALOGUES = {
    "hip_main": text(hip_main(77), hip_main(78)),
    "hip2": text(
        HIP2 + " 0.0" * 6 + " 1.0 0.1 1.0 0.1 0.1 1.0 0.1 0.1 0.1 1.0 0.1 0.1 0.1 0.1 1.0"
    ),
    "tycho2": text(*TYCHO),
    "gaia_source": text(
        "source_id,ra,dec,ref_epoch,pmra,pmdec,parallax,ra_error,ra_dec_corr,phot_g_mean_mag",
        "45,10.5,-3.5,2016.0,1.5,2.5,3.5,0.1,0.2,12.5",
    ),
}
PLATES = text(
    "archive,plate,star,body,x_mm,y_mm,station,centre_ra,centre_dec,date,clock,day,start,end,"
    "clock_correction_s,frame,dependence,ra,dec,note",
    "made,1,HIP 1,,10.5,20.5,089,09h40m,21d10m,1970-02-04,UT+3,evening,01:10:00,01:20:00,2.5,,,,,a",
    "made,1,,4,30.5,40.5,,,,,,,,,,,,,,",
    "made,2,HIP 2,,,,089,,,1930-02-04,LMST,evening,09:10:00,09:20:00,,B1950,1.0,10.5,3.5,",
    "made,2,,4,,,,,,,,,,,,,,10.6,3.6,",
)
LOGBOOKS = {
    "logbook": text(
        "Plate No.,Night,Begin (UT+3),Exp (min),RA (1950),Dec (1950),FOV (deg),Lim. mag,Sky",
        "411,1970-02-04/05,25:10,10,09 37.2,+21 24,5 x 4,15.5,clear",
        "412,29/30.09.1988,24:02:30,20m,23 54 36,-18 11,5,,haze",
    ),
    "applause": text(
        "plate_id,archive_id,exposure_num,ra_icrs,dec_icrs,flag_time,ut_start,ut_mid,exptime,"
        "plate_size1,plate_size2,site_longitude,site_latitude,ota_scale",
        "70,1,1,359.3,-17.9,U,,1988-09-29 21:11:51,1200,18,14,10.2414,53.4803,100",
        "70,1,2,10.7,41.3,,1988-09-29 22:00:00,,60,18,14,10.2414,53.4803,100",
    ),
    "wfpdb": text(
        "NIK012 000412 235712-175400 19880929210151 Ceres               A3 1 1  20.0ZU21"
        "              Pg181400000",
        "NIK012 000413A0040  + 016  U198809292200  UM 31                G1 1 2",
    ),
    "wfpdb_table": text(
        "instr_id,wfpdbid,raj2000,dej2000,epoch,exptime,xsize,ysize",
        "NIK012,NIK012 000412,359.3,-17.9,1988.745725,1200,18,14",
    ),
}
BIASES = text("! a b", *["0.1 -0.2 1.5 2.5 0.0 0.0 0.0 0.0"] * 12)
PUBLISHED = text(
    'citation = "Invented 2000"\nepoch_jd = 2448439.5\n[[result]]\nkey = "made/1"\nlabel = "One"',
    'location = "Table 1"\nbodies = 48\nsigma0_mas = 15.2',
    'values.eps_x = { value = 1.1, sigma = 1.7, unit = "mas" }',
)
MAPPING = text(
    'body = "4"\nstation = "089"\ntime_scale = "UT"\nframe = "B1950"\nra_unit = "deg"\nband = "V"',
    '[columns]\ndate = "when"\nra = "a"\ndec = "d"',
)
MAPPED = text("when,a,d", "1975-03-04 21:00,10.25,-3.5")
QUERY = text(
    'bodies = [1, "Vesta"]\nstations = [89]\nsince = 1961\nuntil = "1999-03-04T21:30"',
    'catalogues = ["UCAC4"]\nconsortia = "FAST"\nids = [1, 2]\nflags = "odd"\nfaintest_mag = 12.5',
    "cone = { ra_deg = 10.5, dec_deg = 3.5, radius_deg = 2.0 }",
    '[[exclude]]\nbox = { ra_deg = [350, 10] }\nany_of = [{ kinds = "position" }]',
)
SPEC = re.sub(rb"#.*", b"", presets()["constrained/bamberga-lse"].read_bytes())
CONSTANTS = json.dumps(dict.fromkeys((*REQUIRED_CONSTANTS, "MA0001"), 1.5)).encode()


def kernel():
    """An SPK file, by NAIF's "DAF Required Reading", in which every body stands still."""
    bodies, day_s = (*MAJOR_BODIES, EARTH_MOON_BARYCENTRE), 86400.0
    segment = struct.pack("<12d", 0, day_s, 1e8, 0, 0, 0, 0, 0, -day_s, 2 * day_s, 8, 1)
    summaries, first = struct.pack("<3d", 0, 0, len(bodies)), 4 * 128 + 1
    for body in bodies:
        centre = EARTH_MOON_BARYCENTRE if body > 300 else 0
        summaries += struct.pack("<2d6i", -day_s, day_s, body, centre, 1, 2, first, first + 11)
        first += 12
    head = struct.pack("<8s2i60s3i8s", b"DAF/SPK ", 2, 6, b"", 3, 3, first, b"LTL-IEEE")
    head = head.ljust(699, b"\0") + b"FTPSTR:\r:\n:\r\n:\r\0:\x81:\x10\xce:ENDFTP"
    comments = "".join(f"{name} 1.5D+00\0" for name in REQUIRED_CONSTANTS).encode() + b"\4"
    records = (record.ljust(1024, b"\0") for record in (head, comments, summaries, b""))
    return b"".join(records) + segment * len(bodies)
