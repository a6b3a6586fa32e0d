"""A made-up fortnight of space weather with a storm in it, in both formats."""

import numpy as np

DAYS = np.arange("2026-05-25", "2026-06-08", dtype="datetime64[D]")
_random = np.random.default_rng(5)
AP = _random.choice([3, 7, 15, 48, 132, 207], size=(len(DAYS), 8))
DAILY_AP = AP.mean(axis=1).round().astype(int)
FLUX, MEAN = _random.uniform(90, 230, len(DAYS)).round(1), 140.0 + np.arange(len(DAYS))
FORECASTS = {"2026-07-01": 171.5, "2026-08-01": 165.2}  # flux, with no Ap, as CelesTrak has them
HEADER = (
    "DATE,BSRN,ND,KP1,KP2,KP3,KP4,KP5,KP6,KP7,KP8,KP_SUM,AP1,AP2,AP3,AP4,AP5,AP6,AP7,AP8,AP_AVG,"
    "CP,C9,ISN,F10.7_OBS,F10.7_ADJ,F10.7_DATA_TYPE,F10.7_OBS_CENTER81,F10.7_OBS_LAST81,"
    "F10.7_ADJ_CENTER81,F10.7_ADJ_LAST81"
)
_ROWS = list(zip(DAYS, np.column_stack([AP, DAILY_AP]), FLUX, MEAN, strict=True))


def cssi(forecasts=True):
    """The adjusted and trailing fluxes, which are not to be used, are far from the right ones."""
    lines = ["DATATYPE CssiSpaceWeather", "VERSION 1.2", "# yy mm dd BSRN ND Kp", "BEGIN OBSERVED"]
    for day, ap, flux, mean in _ROWS:
        lines.append(
            f"{str(day).replace('-', ' ')} 2629 16{' 30' * 8} 240{''.join(f'{a:4}' for a in ap)}"
            f" 0.9 4 115  70.0 0  71.0  72.0{flux:6.1f}{mean:6.1f}  73.0"
        )
    lines += ["END OBSERVED", "", "BEGIN DAILY_PREDICTED", "END DAILY_PREDICTED", ""]
    lines.append("BEGIN MONTHLY_PREDICTED" if forecasts else "BEGIN MONTHLY_FIT")
    for day, flux in FORECASTS.items() if forecasts else ():
        fluxes = f"115  70.0    71.0  72.0{flux:6.1f} 160.0  73.0"
        lines.append(f"{day.replace('-', ' ')} 2630  1{fluxes:>112}")
    return "\n".join([*lines, ""])


def celestrak():
    lines = [HEADER]
    for day, ap, flux, mean in _ROWS:
        lines.append(
            f"{day},2629,16{',30' * 8},240,{','.join(map(str, ap))},0.9,4,115,"
            f"{flux},70.0,OBS,{mean},73.0,71.0,72.0"
        )
    for day, flux in FORECASTS.items():
        lines.append(f"{day},2630,1{',' * 21}115,{flux},70.0,PRM,160.0,73.0,71.0,72.0")
    return "\n".join([*lines, ""])


def saved(folder, text, name="weather.txt"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name
