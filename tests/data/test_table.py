import re

import numpy as np
import pytest

from hyperpta.constants import DAY
from hyperpta.data.load import load_pulsars
from hyperpta.data.table import read_table
from hyperpta.errors import HyperptaWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::hyperpta.errors.HyperptaWarning")
HEADER = "pulsar,mjd,residual_us,error_us,ra_deg,dec_deg,pb_d"
CLEAN = f"{HEADER}\nJ0600-0030,55010.5,-1.25,0.5,90,-0.5,0\nJ0600-0030,55000.25,2.5,0.75,90,-0.5,0\n"


@pytest.fixture
def read(tmp_path):
    def save_and_read(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "table.csv")

    return save_and_read


FORMS = {
    "clean": CLEAN,
    "pasted": f"```\n{CLEAN}```\n",
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": "#  " + CLEAN.replace(",", "   ").replace("_us", " (us)"),
    "spreadsheet": "sep=;\nMy data;;\n\n" + CLEAN.replace(",", ";").replace(".", ",") + ";;;;;;\n",
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "headings": CLEAN.replace(
        HEADER, "PSR, MJD, Residual [µs], Error (microseconds), RA (°), Dec/deg, Orbital period (days)"
    ),
    "typeset": CLEAN.replace("-", "\u2212").replace(",", ",\u00a0"),
    "comments": f'# {HEADER}\n{CLEAN}# an "unclosed quote\n{HEADER}\n',
    "other units": CLEAN.replace("error_us", "error_s").replace(",0.5,", ",5D-7,").replace("0.75", "7.5e-7"),
    "sexagesimal": CLEAN.replace("ra_deg,dec_deg", "ra_hms,dec_dms").replace(
        "90,-0.5", "06:00:00,-00:30:00.0"
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_values(read, form):
    (pulsar,) = read(FORMS[form])
    assert pulsar.name == "J0600-0030"
    np.testing.assert_allclose(pulsar.toas / DAY, [55000.25, 55010.5], rtol=1e-15)
    np.testing.assert_allclose(pulsar.residuals, [2.5e-6, -1.25e-6])
    np.testing.assert_allclose(pulsar.errors, [0.75e-6, 0.5e-6])
    np.testing.assert_allclose(pulsar.position, [0, np.cos(np.pi / 360), -np.sin(np.pi / 360)], atol=1e-15)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("residual_us", "residual", "'residual' states no known unit"),
        (",dec_deg", ",x", "no column 'dec'"),
        ("ra_deg", "error_ns", "are both error"),
        ("2.5,", "NaN,", "line 3: residual_us: 'NaN' is not a finite number"),
        ("2.5,", ",", "line 3: residual_us: '' is not"),
        ("2.5,", '"2,500",', "line 3.*no thousands separator"),
        ("2.5,", "2,5,", "line 3: has 8 cells"),
        ("2.5,", '"2.5,', "line 3: cannot be split"),
        ("2.5,", '"2\n.5",', "line 3: a cell holds a line break"),
        ("0.75", "-1", "line 3: error_us: '-1' is not positive"),
        ("55010.5", "4.7e9", "line 2.*too large for an MJD"),
        ("ra_deg", "ra_rad", "line 2.*check the unit"),
        ("0.75,90", "0.75,91", "line 3.*has not the position that line 2"),
        ("0.75,90,-0.5,0", "0.75,90,-0.5,3", "line 3.*has not the orbital period"),
        (CLEAN, HEADER, "holds no pulsars"),
        (CLEAN, "", "no column"),
    ],
)
def test_faults_name_the_line_and_cause(read, old, new, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        read(CLEAN.replace(old, new))


def test_optional_and_unknown_columns(read):
    text = CLEAN.replace("pb_d", "pb_d,freq_GHz,backend,snr").replace(",0\n", ",0,1.4,007,9\n")
    with pytest.warns(HyperptaWarning, match="'snr' are not used"):
        (pulsar,) = read(text)
    assert (pulsar.radio_frequencies.tolist(), pulsar.backends.tolist()) == ([1400, 1400], ["007", "007"])


def test_a_repeated_row_is_reported(read):
    with pytest.warns(HyperptaWarning, match="line 4: repeats line 3"):
        read(CLEAN + CLEAN.splitlines()[-1])


def test_a_table_without_orbital_periods_is_warned_of(read):
    with pytest.warns(HyperptaWarning, match="taken to be isolated"):
        read(CLEAN.replace(",pb_d", "").replace(",0\n", "\n"))


@pytest.mark.parametrize(("name", "orbital_days"), [("J0030+0451", 0), ("J1455-3330", 76.174569)])
def test_the_generic_timing_model_nearly_spans_a_real_one(shared, read, name, orbital_days):
    (pulsar,) = load_pulsars(shared / f"data/mdc1/open1/{name}.feather")
    (listed,) = read("\n".join([HEADER, *(f"P,{t / DAY},0,1,0,0,{orbital_days}" for t in pulsar.toas)]))
    basis = np.linalg.qr(listed.design_matrix)[0]
    real = pulsar.design_matrix / np.linalg.norm(pulsar.design_matrix, axis=0)
    # What is left is of the order of the eccentricity of the Earth's orbit.
    assert np.linalg.norm(real - basis @ (basis.T @ real), axis=0).max() < 0.04
