"""The lexicon of headings. A phrase is spelt without its blanks: "rightascension"."""

from typing import Literal, NamedTuple

from archive.formats.vocabulary import clocks, dates, units

# quantity  what the column holds
# unit, clock, frame, instant, day   how it is measured or counted
# plain     a word that changes nothing, such as "observed"
# other     the column is about something else than the observation, such as a computed place
# foreign   it is the observation, but in a form that cannot be read
# open, local, sidereal   the frame or the clock is named, but not exactly enough
# unknown   not in the lexicon, or out of place beside this quantity
Kind = Literal[
    "quantity", "unit", "clock", "frame", "instant", "day", "plain",
    "other", "foreign", "open", "local", "sidereal", "unknown",
]  # fmt: skip


class Word(NamedTuple):
    written: str
    kind: Kind
    meaning: str = ""  # the one spelling of what it names; or, of a doubt, what it suggests


# Each quantity's names, the surest first.
QUANTITIES = {
    "body": "body object designation asteroid minorplanet minorbody smallbody planet target permid"
    " obj mp ast sso ssobject",
    "number": "number num",
    "serial": "no nr n id identifier seq index idx row",
    "name": "name",
    "provisional": "provid provisional prov desig actualprovid",
    "station": "station stn obscode observatorycode mpccode iaucode observatory site",
    "technique": "technique method mode",
    "note2": "note2",
    "withdrawn": "withdrawn deleted deprecated rejected isrejected",
    "catalogue": "catalogue catalog astcat refcatalogue refcatalog refcat referencecatalogue"
    " referencecatalog starcatalogue starcatalog",
    "mag": "mag magnitude",
    "band": "band filter",
    "time_scale": "timescale timesys timesystem scale clock",
    "zone": "timezone tz utcoffset utoffset gmtoffset",
    "clock_correction": "clockcorrection clockcorr clockerror clockoffset timecorrection timecorr"
    " timeoffset timingoffset timingcorrection utcorr utcorrection chronometercorrection"
    " chronometercorr chronometererror watchcorrection watcherror shutterdelay",
    "frame": "frame radesys radecsys refframe referenceframe referencesystem refsystem coordsys"
    " coordinatesystem system",
    "equinox": "equinox",
    "jd": "jd juliandate julianday juliandaynumber",
    "mjd": "mjd modifiedjuliandate modifiedjulianday",
    "date": "date datetime obstime timestamp",
    "epoch": "epoch",
    "time": "time moment instant",
    "duration": "exptime exposuretime exposure duration texp exp",
    "year": "year yr",
    "month": "month mon mo",
    "day": "day",
    "hour": "hour",
    "minute": "minute min mn",
    "second": "second sec",
    "ra": "ra rightascension rtasc alpha α",
    "ra_h": "rah",
    "ra_m": "ram",
    "ra_s": "ras",
    "dec": "dec de decl declin declination delta δ",
    "sign": "sign",
    "dec_d": "decd ded",
    "dec_m": "decm dem",
    "dec_s": "decs des",
    "error": "rms sigma sig err error uncertainty unc σ e",
    "rms_ra": "era",
    "rms_dec": "edec ede",
    "rms_corr": "rmscorr corr correlation",
    "scan_angle": "scanangle positionanglescan",
    "scan": "scan",
    "abscissa": "abscissa",
    "ordinate": "ordinate",
    "pole_lon": "polelon polelongitude",
    "pole_lat": "polelat polelatitude",
    "pole_ra": "polera",
    "pole_dec": "poledec",
}

MEANINGS: dict[Kind, dict[str, str]] = {
    "clock": {name: name.lower() for name in (*dates.SCALES, *clocks.TT_MINUS_S, "LMT", "LMST")}
    | {
        "UT": "ut universaltime",
        "UTC": "utc zulu coordinateduniversaltime",
        "TT": "tt terrestrialtime",
        "ET": "et ephemeristime",
        "GMT": "gmt greenwichmeantime",
        "LMT": "lmt localmeantime",
        "LMST": "lmst localmeansiderealtime",
        "LAST": "localapparentsiderealtime",
    },
    "frame": {
        "ICRS": "icrs icrf icrf2 icrf3",
        "FK5": "fk5",
        "FK4": "fk4",
        "apparent": "apparent app appt appar",
        "mean": "meanofdate meanequinoxofdate meanplaceofdate meanequatorandequinoxofdate",
    },
    "instant": {
        "start": "start begin beg beginning open opened",
        "middle": "mid middle midpoint central avg",
        "end": "end stop finish close closed",
    },
    "day": {"evening": "evening night"},
    "plain": {
        "observed": "obs observed observation measured meas o taken exposed",
        "geocentric": "geocentric geocentre geocenter geoc geo",
        "topocentric": "topocentric topo",
        "heliocentric": "heliocentric helio hel",
        "barycentric": "barycentric barycentre barycenter bary ssb",
        "julian": "julian",
        "osculating": "osculating osc",
        "mean": "mean",
        "final": "final adopted definitive reduced rereduced",
        "": "astrometric equator equatorial position pos coord coords coordinate coordinates"
        " skycoord sky decimal sexagesimal iso isot iso8601 gregorian calendar format value"
        " str string text mpc iau code packed unpacked full permanent of in at the and world"
        " win fraction fractional centroid shutter",
    },
    "other": {
        "a computed value": "calc calculated computed comp pred predicted ephem ephemeris eph"
        " model theory theoretical expected nominal fit fitted simulated sim c",
        "a residual or a difference": "oc omc res resid residual residuals diff difference offset"
        " bias",
        "a motion": "rate motion pm dot speed velocity",
        "the field, or a star in it": "centre center field pointing telescope tel star",
        "the light time": "lighttime",
    },
    "foreign": {
        "heliocentric times, up to 8.3 min from those at the telescope": "hjd hmjd mhjd",
        "barycentric times, up to 8.4 min from those at the telescope": "bjd bmjd mbjd",
        "times less the light time": "antedated retarded ltc lighttimecorrected",
        "sidereal time at Greenwich": "gst gmst gast",
        "hours that count from noon": "fromnoon astronomical astr",
        "a clock that cannot be read": "ut0 ut2 tcg solar",
        "the Julian calendar": "oldstyle os juliancalendar",
        "galactic coordinates": "galactic gal supergalactic glon glat",
        "ecliptic coordinates": "ecliptic ecl elon elat",
        "distances from a pole": "npd spd polardistance",
        "axes that cannot be read": "cirs gcrs teme itrs altaz horizontal fk4noe fk4noeterms",
        "places that still hold refraction": "refracted",
    },
    "open": {"the equinox of date, but not whether mean or apparent": "ofdate true tod tete jnow"},
    "local": {
        "a local time, but not its zone": "local loc lt civil standard zone legal summer daylight"
        " dst decree msk moscow est edt cst cdt mst mdt pst hst ist bst kst ast wet met",
    },
    "sidereal": {"sidereal time, but not whether mean or apparent": "lst sidereal sid st last"},
}

# These are words only on their own, so that "rain" is not "RA in", nor "set" a clock.
WHOLE_ONLY = frozenset(("of", "in", "at", "as", "the", "and", "os", "st", "lt", "met", "wet"))


def _lexicon() -> dict[str, Word]:
    lexicon = {each: Word(each, "unit", name) for each, name in units.NAMES.items()}
    del lexicon["mm"]  # in a heading it is as often the minutes of "hh:mm:ss"
    lexicon |= {
        each.lower(): Word(each, "clock", name) for each, name in clocks.NAMED_ZONES.items()
    }
    groups: dict[Kind, dict[str, str]] = {**MEANINGS, "quantity": QUANTITIES}
    for kind, group in groups.items():
        for meaning, spellings in group.items():
            lexicon |= {each: Word(each, kind, meaning) for each in spellings.split()}
    return lexicon


LEXICON = _lexicon()
RANKS = {each: rank for names in QUANTITIES.values() for rank, each in enumerate(names.split())}
