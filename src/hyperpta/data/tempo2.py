"""What tempo2 does without saying so, and how to make PINT do the same.

Functions here take PINT's timing model and TOAs, and import PINT only when called.
"""

from typing import Any

import numpy as np

from hyperpta.constants import Array

#: tempo2's values for lines that a par file leaves out. PINT's are TDB, 0, N and N.
DEFAULTS = {"UNITS": "TCB", "NE_SW": "4", "PLANET_SHAPIRO": "Y", "CORRECT_TROPOSPHERE": "Y"}
ALIASES = {"SOLARN0": "NE_SW", "NE1AU": "NE_SW"}
#: The imaginary telescope of the IPTA data challenge, in metres.
AXIS_POSITION = (6378138.0, 0.0, 0.0)


def par_entries(text: str) -> dict[str, str]:
    """The first value on each line of a par file, in upper case."""
    lines = (line.upper().split() for line in text.splitlines())
    return {ALIASES.get(words[0], words[0]): words[1] for words in lines if len(words) > 1}


def is_tempo2(entries: dict[str, str]) -> bool:
    """Whether a par file bears a mark of tempo2's own mode."""
    return entries.get("EPHVER") == "5" or entries.get("UNITS") == "TCB" or entries.get("BINARY") == "T2"


def declare_axis() -> None:
    from pint.observatory import Observatory
    from pint.observatory.topo_obs import TopoObs

    if "axis" not in Observatory.names():
        TopoObs("axis", aliases=["axi"], itrf_xyz=AXIS_POSITION, apply_gps2utc=False)


def troposphere_difference(model: Any, toas: Any) -> Array:
    """tempo2's tropospheric delay less PINT's, in seconds, for TOAs at which the pulsar is below the horizon.

    PINT gives none there, and tempo2 continues Niell's hydrostatic mapping to negative elevations. That has
    poles a few degrees down, so the elevation must be tempo2's too: geometric, with no aberration.
    Only simulations have such TOAs.
    """
    from astropy.coordinates import EarthLocation
    from astropy.time import Time
    from astropy.units import km, rad
    from pint.observatory import get_observatory
    from pint.observatory.topo_obs import TopoObs

    difference = np.zeros(len(toas))
    troposphere = model.components.get("TroposphereDelay")
    if troposphere is None or not model.CORRECT_TROPOSPHERE.value:
        return difference
    own = plain(troposphere.troposphere_delay(toas), "s")
    for name, rows in toas.get_obs_groups():
        observatory, rows = get_observatory(name), rows[own[rows] == 0]
        if not isinstance(observatory, TopoObs) or not len(rows):
            continue
        site, days = observatory.earth_location_itrf(), toas.table["tdbld"][rows]
        above = EarthLocation.from_geodetic(site.lon, site.lat, site.height + 1 * km)
        times = Time(np.asarray(toas.table["mjd_float"][rows]), format="mjd", scale="utc")
        zenith = plain((above.get_gcrs_posvel(times)[0] - site.get_gcrs_posvel(times)[0]).xyz, "km").T
        elevation = np.arcsin(np.sum(zenith * plain(model.ssb_to_psb_xyz_ICRS(days), ""), axis=1)) * rad
        mapping = troposphere.mapping_function(elevation, site.lat, site.height, days)
        difference[rows] = troposphere.zenith_delay(site.lat, site.height.to(km)) * mapping
    return difference


def higher_order_ell1(model: Any, toas: Any) -> Array:
    """PINT's ELL1 orbital delay less tempo2's, in seconds.

    tempo2 has R (1 - n R' + (n R')^2 + n^2 R R'' / 2), with the Roemer delay R to first order in
    eccentricity, and its derivatives in phase those of a circular orbit. PINT takes all three to third order.
    """
    from astropy.constants import c

    binary = model.components.get("BinaryELL1")
    if binary is None:
        return np.zeros(len(toas))
    binary.update_binary_object(toas, None)
    orbit = binary.binary_instance
    phase, size = plain(orbit.Phi(), "rad"), plain(orbit.a1() / c, "s")
    eps1, eps2 = plain(orbit.eps1(), ""), plain(orbit.eps2(), "")
    rate = 2 * np.pi / plain(orbit.pb(), "s")
    roemer = size * (np.sin(phase) + (eps2 * np.sin(2 * phase) - eps1 * np.cos(2 * phase)) / 2)
    slope, curvature = rate * size * np.cos(phase), -(rate**2) * size * np.sin(phase)
    return plain(orbit.delayI(), "s") - roemer * (1 - slope + slope**2 + roemer * curvature / 2)


def plain(quantity: Any, unit: Any) -> Array:
    """An astropy quantity as doubles."""
    return np.array(quantity.to_value(unit), dtype=float)
