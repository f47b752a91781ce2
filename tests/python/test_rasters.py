"""One stack of maps, written by GDAL in seeded random ways, for the program that SPREADLAB names.

Each file must give the estimates of the same maps as a list of sites. It may first ask a question,
whose hint is followed. Only what the manual lists as unread may be refused.
"""

import json
import os
import random
import subprocess
from dataclasses import dataclass, replace

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from rasterio.enums import ColorInterp
from rasterio.transform import Affine

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

SEEDS = 300
HEIGHT, WIDTH = 37, 43
# Data types, with the bits that are stored if they are fewer.
DEPTHS = [
    *[("uint8", bits) for bits in (None, None, None, None, 1, 1, 2, 4, 7)],
    *[("uint16", bits) for bits in (None, 12)],
    *[("uint32", bits) for bits in (None, 20)],
    *[("float32", bits) for bits in (None, 16)],
    *[(dtype, None) for dtype in ("int8", "int16", "int32", "int64", "uint64", "float64")],
]
TRANSFORMS = {
    "none": None,
    "north-up": Affine(2, 0, 1000, 0, -2, 2000),
    "south-up": Affine(2, 0, 1000, 0, 2, 2000),
    "rotated": Affine(2, 0, 1000, 0, -2, 2000) @ Affine.rotation(30),
}


def simulate():
    """Five surveys, and the sites that none saw. Healthy and unseen sites fill whole tiles."""
    rng = np.random.default_rng(1)
    maps = [rng.random((HEIGHT, WIDTH)) < 0.4]
    for _ in range(4):
        around = np.pad(maps[-1], 1).astype(int)
        neighbours = around[:-2, 1:-1] + around[2:, 1:-1] + around[1:-1, :-2] + around[1:-1, 2:]
        chance = np.where(maps[-1], 0.7, 1 - 0.8**neighbours)
        maps.append(rng.random((HEIGHT, WIDTH)) < chance)
    stack = np.array(maps)
    stack[:, :16] = False
    hidden = rng.random((HEIGHT, WIDTH)) < 0.02
    hidden[16:, 32:] = True
    hidden[35:] = True
    return stack, hidden


STACK, HIDDEN = simulate()


@dataclass(frozen=True)
class Way:
    """How the stack is written."""

    surveys: int = 4
    # All in the bands of one page, or each in a page or a file of its own.
    split: str = "bands"
    dtype: str = "uint8"
    bits: int | None = None
    # What stands for infected: 1, 255, scores up to 100, or a number that is scaled to 1.
    coding: str = "labels"
    # What marks the unsurveyed sites.
    gaps: str = "none"
    nodata: float | None = None
    transform: str = "north-up"
    overviews: bool = False
    cloud_optimised: bool = False
    options: tuple = ()


def choose(seed):
    pick = random.Random(seed).choice
    dtype, bits = pick(DEPTHS)
    is_float = dtype.startswith("float")
    highest = 1000 if is_float else 2**bits - 1 if bits else min(np.iinfo(dtype).max, 2**32 - 1)
    split = pick(["bands", "bands", "bands", "files", "pages"])
    coding = pick(["labels", "labels", "scaled"] + ["255", "scores"] * (highest >= 255))
    if highest < 7:
        coding = "labels"

    marks = [np.nan, -9999] if is_float else [-1] if dtype.startswith("int") else [highest]
    marks += [-3.4028234663852886e38] * (is_float and not bits)
    marks = [mark for mark in marks if mark != 1 and (mark, coding) != (255, "255")]
    gaps = ["none"] + ["nodata", "nodata"] * bool(marks)
    if split != "pages":
        gaps += ["mask", "mask", "mask-file"] + ["alpha", "alpha"] * dtype.startswith("uint")
    gaps = pick(gaps)
    nodata = pick(marks + [None] * 4 * (gaps != "nodata"))

    options = {
        "interleave": pick(["pixel", "band"]),
        "endianness": pick(["little", "big"]),
        "bigtiff": pick(["no", "no", "yes"]),
        "sparse_ok": pick([False, True]),
        "blockysize": pick([1, 7, 16, HEIGHT]),
    }
    if pick([False, True]):
        sides = [16, 16, 32, 48, 256]
        options |= {"tiled": True, "blockxsize": pick(sides), "blockysize": pick(sides)}
    is_single_bit = bits == 1 and (options["interleave"] == "band")
    methods = ["none", "lzw", "deflate", "packbits", "zstd"] * 3 + ["lzma"]
    options["compress"] = pick(
        methods + ["ccittfax4"] * 8 * is_single_bit + ["lerc"] * (dtype == "int16")
    )
    if options["compress"] in ("lzw", "deflate", "zstd") and not bits:
        options["predictor"] = pick([1, 2] + [3] * is_float)
    # Unless it is told, GDAL tags three or four bands of bytes as colours.
    if photometric := pick([None, None, "minisblack", "miniswhite"]):
        options["photometric"] = photometric
    return Way(
        surveys=pick([2, 3, 3, 4, 4, 5]),
        split=split,
        dtype=dtype,
        bits=bits,
        coding=coding,
        gaps=gaps,
        nodata=nodata,
        transform=pick(["north-up", "north-up", *TRANSFORMS]),
        overviews=split != "pages" and pick([False, False, True]),
        cloud_optimised=split != "pages" and pick([False] * 7 + [True]),
        options=tuple(options.items()),
    )


def write_page(path, maps, way, **more):
    scores = 1 + np.arange(HEIGHT * WIDTH).reshape(HEIGHT, WIDTH) % 100
    infected = {"labels": 1, "255": 255, "scores": scores, "scaled": 4}[way.coding]
    bands = (maps * infected).astype(way.dtype)
    if way.gaps == "nodata":
        bands[:, HIDDEN] = way.nodata
    if way.gaps == "alpha":
        opaque = 2 ** (way.bits or min(16, 8 * bands.itemsize)) - 1
        bands = np.concatenate([bands, [~HIDDEN * opaque]]).astype(way.dtype)
    profile = dict(way.options) | more | ({"nbits": way.bits} if way.bits else {})
    profile |= {"width": WIDTH, "height": HEIGHT, "count": len(bands), "dtype": way.dtype}
    profile |= {"nodata": way.nodata, "transform": TRANSFORMS[way.transform]}
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=way.gaps != "mask-file"),
        rasterio.open(path, "w", driver="GTiff", **profile) as raster,
    ):
        if way.gaps == "alpha":
            colours = [
                ColorInterp.undefined if colour == ColorInterp.alpha else colour
                for colour in raster.colorinterp
            ]
            raster.colorinterp = [*colours[:-1], ColorInterp.alpha]
        if way.coding == "scaled":
            raster.scales = [0.25] * len(bands)
        raster.write(bands)
        if way.gaps in ("mask", "mask-file"):
            raster.write_mask(~HIDDEN)
        if way.overviews:
            raster.build_overviews([2, 4])


def write(folder, way):
    maps = STACK[: way.surveys]
    if way.split == "files":
        paths = [folder / f"map{time}.tif" for time in range(way.surveys)]
        for path, survey in zip(paths, maps, strict=True):
            write_page(path, survey[None], way)
    elif way.split == "pages":
        paths = [folder / "pages.tif"]
        for time, survey in enumerate(maps):
            write_page(paths[0], survey[None], way, append_subdataset=time > 0)
    else:
        paths = [folder / "bands.tif"]
        write_page(paths[0], maps, way)
    return copy(paths, driver="COG", blocksize=128) if way.cloud_optimised else paths


def copy(paths, **options):
    copies = [path.with_name(f"copy-{path.name}") for path in paths]
    for path, target in zip(paths, copies, strict=True):
        rasterio.shutil.copy(path, target, **options)
    return copies


def fit(*arguments):
    command = [os.environ["SPREADLAB"], "fit", "discrete-contact", "--estimator", "mple"]
    command += ["--format", "json", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


def estimates(done):
    assert done.returncode == 0, done.stderr
    return [row[name] for row in json.loads(done.stdout) for name in ("estimate", "std_error")]


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    """The estimates from lists of sites, by the number of surveys and whether there are gaps."""
    path, found = tmp_path_factory.mktemp("lists") / "sites.csv", {}
    for surveys in range(2, 6):
        for has_gaps in (False, True):
            rows = [
                f"{t},{x + 1},{y + 1},{'NA' if has_gaps and HIDDEN[y, x] else int(state)}\n"
                for (t, y, x), state in np.ndenumerate(STACK[:surveys])
            ]
            path.write_text("t,x,y,state\n" + "".join(rows))
            # Only the order of sums may differ; one wrong site moves an estimate by over 1e-5.
            found[surveys, has_gaps] = pytest.approx(estimates(fit(path)), rel=1e-9)
    return found


def fit_by_hints(folder, way):
    """Writes the maps, and follows the program's hints as their owner would."""
    paths = write(folder, way)
    is_inverted = dict(way.options).get("photometric") == "miniswhite"
    answers = {
        "--layout wide": ["--layout", "wide"],
        "--infected white or --infected black": ["--infected", "black" if is_inverted else "white"],
        "--infected '>0'": ["--infected", ">0"],
    }
    flags = []
    done = fit(*paths)
    if way.gaps == "alpha" and "PHOTOMETRIC=MINISBLACK" in done.stderr:
        paths = copy(paths, driver="GTiff", photometric="minisblack")
        done = fit(*paths)
    while done.returncode == 2:
        hint = next((hint for hint in answers if hint in done.stderr), None)
        if hint is None:
            break
        flags += answers.pop(hint)
        done = fit(*paths, *flags)

    options = dict(way.options)
    if way.bits == 20 and "save it in grey of 8 bits" in done.stderr:
        way = replace(way, dtype="uint8", bits=None, nodata=way.nodata and 254)
    elif options.get("compress") in ("lzma", "lerc") and "with LZW, deflate" in done.stderr:
        way = replace(way, options=tuple((options | {"compress": "deflate"}).items()))
    else:
        return done
    (folder / "again").mkdir()
    return fit_by_hints(folder / "again", way)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_stack_gives_the_same_estimates_however_it_is_written(seed, tmp_path, expected):
    way = choose(seed)
    done = fit_by_hints(tmp_path, way)
    assert estimates(done) == expected[way.surveys, way.gaps != "none"], (way, done.stderr)


@pytest.mark.parametrize(
    "way",
    [
        Way(surveys=3, coding="255"),
        Way(surveys=4, coding="255"),
        Way(surveys=4, coding="scores"),
        Way(surveys=3, coding="scores", gaps="alpha"),
        Way(surveys=3, coding="255", gaps="alpha"),
        Way(surveys=3, bits=1, gaps="alpha"),
        Way(surveys=4, bits=1),
    ],
)
def test_surveys_that_may_be_a_picture_get_a_hint(way, tmp_path, expected):
    assert "--layout wide" in fit(*write(tmp_path, way)).stderr
    done = fit_by_hints(tmp_path, way)
    assert estimates(done) == expected[way.surveys, way.gaps != "none"]


def test_the_hints_for_an_array_can_be_followed(tmp_path, expected):
    path = tmp_path / "maps.npy"
    np.save(path, np.dstack(STACK))
    assert "numpy.moveaxis(array, -1, 0)" in fit(path).stderr
    np.save(path, np.moveaxis(np.load(path), -1, 0))
    assert estimates(fit(path)) == expected[5, False]

    with path.open("wb") as file:
        for survey in STACK:
            np.save(file, survey)
    assert "numpy.stack" in fit(path).stderr
    with path.open("rb") as file:
        stack = np.stack([np.load(file) for _ in STACK])
    np.save(path, stack)
    assert estimates(fit(path)) == expected[5, False]
