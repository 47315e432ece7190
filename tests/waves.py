"""Synthetic waveforms that owe nothing to geotools' own propagators."""

import numpy as np
import obspy
from obspy.io.sac import SACTrace
from obspy.taup import TauPyModel

from geotools.traveltime import LayeredModel
from tests.networks import GEOD

IASP91 = TauPyModel("iasp91")


def layered(rows):
    """From rows of thickness, Vp, Vs, density in g/cm³, and perhaps Qp and Qs."""
    thickness, vp, vs, density, *q = np.transpose(rows)
    return LayeredModel(np.cumsum(thickness) - thickness, vp, vs, 1000 * density, *q)


# Both from Kutlu (2006).
REFERENCE = layered(
    [
        (2, 4.8, 2.9, 2.3, 300, 150),
        (4, 5.5, 3.3, 2.5, 250, 125),
        (6, 5.8, 3.6, 2.6, 200, 100),
        (10, 6.2, 3.9, 2.8, 150, 75),
        (20, 6.7, 4.2, 3.0, 100, 50),
        (0, 8.1, 4.7, 3.4, 50, 25),
    ]
)
ANATOLIA = layered(
    [
        (4, 4.69, 2.72, 2.47),
        (7.5, 5.9, 3.42, 2.57),
        (9.5, 6.03, 3.48, 2.62),
        (9.5, 6.62, 3.83, 2.72),
        (9.5, 6.74, 3.9, 2.77),
        (22, 8.02, 4.63, 3.17),
        (77.5, 7.76, 4.49, 3.13),
        (0, 9.41, 5.32, 3.37),
    ]
)


def by_disba(model, periods, wave, kind="group", step=0.002):
    import disba

    solver = disba.GroupDispersion if kind == "group" else disba.PhaseDispersion
    extra = {"dt": 0.005} if kind == "group" else {}
    return solver(
        model.thickness_km, model.vp, model.vs, model.density_or_usual / 1000, dc=step, **extra
    )(np.asarray(periods, float), wave=wave).velocity


def surface_response(model, slowness, count, delta):
    """Upward and radial spectra under a plane P wave, from the equations of motion."""
    from scipy.linalg import eig

    def system(vp, vs, density):
        mu, modulus, p = density * vs**2, density * vp**2, slowness
        lame = (modulus - 2 * mu) / modulus
        return eig(
            [
                [0, -p, 1 / mu, 0],
                [-p * lame, 0, 0, 1 / modulus],
                [density - p * p * modulus * (1 - lame**2), 0, 0, -p * lame],
                [0, density, -p, 0],
            ]
        )

    omega, carried = 2 * np.pi * np.fft.rfftfreq(count, delta), np.eye(4)[None, :, :2]
    rows = list(
        zip(model.thickness_km, model.vp, model.vs, model.density_or_usual / 1000, strict=True)
    )
    for thickness, *medium in rows[:-1]:
        q, vectors = system(*medium)
        carried = (
            (vectors * np.exp(-1j * omega[:, None, None] * q * thickness))
            @ np.linalg.inv(vectors)
            @ carried
        )
    q, vectors = system(*rows[-1][1:])
    rising = np.linalg.inv(vectors)[np.argsort(q.real)[:2]] @ carried
    radial, down = np.linalg.inv(rising)[:, :, 1].T
    lead = sum(h * np.sqrt(vp**-2 - slowness**2) for h, vp, *_ in rows[:-1])
    return np.array([-down, radial]) * np.exp(1j * omega * lead) * np.sign(-down[0].real)


def teleseism(model, site, number, random, noise=0.02, delta=0.1):
    """An event's header, and its Z, N and E from 60 s before P."""
    azimuth, degrees = random.uniform(0, 360), random.uniform(32, 88)
    longitude, latitude, _ = GEOD.fwd(*site, azimuth, degrees * 111_195)
    arrival = IASP91.get_travel_times(30, degrees, ["P"])[0]
    count = round(409.6 / delta)
    times = delta * np.arange(count) - 60
    source = sum(
        random.normal(not n) * np.exp(-(((times - 1 - 1.3 * n) / 0.4) ** 2)) for n in range(5)
    )
    z, r = np.fft.irfft(
        np.fft.rfft(source) * surface_response(model, arrival.ray_param / 6371, count, delta)
    )
    samples = np.array([z, -r * np.cos(np.radians(azimuth)), -r * np.sin(np.radians(azimuth))])[
        :, : round(180 / delta)
    ]
    samples += random.normal(0, noise * np.abs(z).max(), samples.shape)
    origin = obspy.UTCDateTime(2020, 1, 1 + number, 12)
    return {
        "time": origin,
        "start": origin + arrival.time - 60,
        "longitude": longitude,
        "latitude": latitude,
    }, samples


def as_pointing(samples, first_azimuth):
    angle = np.radians([first_azimuth, first_azimuth + 90])
    return [samples[0], *(np.column_stack([np.cos(angle), np.sin(angle)]) @ samples[1:])]


def write_station(folder, name, site, model, events=12, true_azimuth=0, stated_azimuth=0, seed=0):
    random = np.random.default_rng(seed)
    (folder / name).mkdir(parents=True)
    for number in range(events):
        event, samples = teleseism(model, site, number, random)
        for letter, values, azimuth in zip(
            "ZNE",
            as_pointing(samples, true_azimuth),
            (0, stated_azimuth, (stated_azimuth + 90) % 360),
            strict=True,
        ):
            trace = SACTrace(
                data=values.astype("f4"),
                delta=0.1,
                kstnm=name,
                kcmpnm=f"BH{letter}",
                cmpaz=azimuth,
                cmpinc=0 if letter == "Z" else 90,
                stlo=site[0],
                stla=site[1],
                stel=1000,
                evlo=event["longitude"],
                evla=event["latitude"],
                evdp=30,
                mag=6,
            )
            trace.reftime = event["time"]
            trace.o, trace.b = 0.0, event["start"] - event["time"]
            trace.write(str(folder / name / f"{number:02d}.BH{letter}.sac"))


def crust(thickness, vp_vs=1.75):
    return LayeredModel([0, thickness], [6.3, 8.1], [6.3 / vp_vs, 4.6], [2800, 3300])


def wave_train(model, wave, distance, count=4096, delta=0.5):
    """From disba's phase velocities alone."""
    frequency = np.fft.rfftfreq(count, delta)[1:]
    periods = np.geomspace(3, 300, 200)
    from scipy.interpolate import CubicSpline

    speed = CubicSpline(np.log(periods), by_disba(model, periods, wave, "phase"))(
        np.log(np.clip(1 / frequency, 3, 300))
    )
    shape = np.exp(-((np.log(frequency * 20) / 1.0) ** 2))
    return np.fft.irfft(np.append(0, shape * np.exp(-2j * np.pi * frequency * distance / speed)))
