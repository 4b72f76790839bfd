import json

import numpy as np
import pytest
from PIL import Image

import palmverify as pv
from palmverify import applications as F
from palmverify.cli import main


def separate(image, method, sweeps, **options):
    start = F.fringe_start(image, options.get("ceiling"))
    return pv.solve(F.fringe_separation(image, **options), start, method, max_iterations=sweeps)


def command(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["fringes", *map(str, arguments)])
    return stop.value.code


def test_the_known_layers_of_a_256_by_256_image_are_recovered():
    example = F.fringe_example(256)
    scene, fringes = F.fringe_layers(example.image, separate(example.image, pv.ASAP(), 400).z)
    assert F.psnr(scene, example.scene) > F.psnr(example.image, example.scene) + 14
    assert F.psnr(fringes, example.fringes) > F.psnr(np.ones((256, 256)), example.fringes) + 14


@pytest.mark.parametrize("angle", [-70, -30, 0, 45, 85])
def test_the_geometry_is_found_on_an_image_that_is_not_square(angle):
    assert F.fringe_geometry(F.fringe_example(128, angle=angle).image[:, 20:100]) == pytest.approx(
        (angle, 9), abs=0.6
    )


def test_asap_and_palm_reach_the_same_layers_and_pass_their_audits():
    image = F.fringe_example(24).image
    methods = {"asap": pv.ASAP(), "palm": pv.PALM()}
    asap, palm = (separate(image, method, 2500, split=split) for split, method in methods.items())
    assert asap.objective[-1] == pytest.approx(palm.objective[-1], rel=1e-3)
    for split, method in methods.items():
        report = pv.audit(separate(image, method, 15, split=split))
        assert {check.verdict for check in report.checks} <= {"holds", "inconclusive"}, report
        assert report.ok


def test_the_gradient_of_the_fringes_agrees_with_finite_differences():
    example = F.fringe_example(16, angle=30)
    problem, d = F.fringe_separation(example.image), np.random.default_rng(0).standard_normal((16, 16))
    x, y = example.scene, example.fringes
    slope = (problem.f((x, y + 1e-4 * d)) - problem.f((x, y - 1e-4 * d))) / 2e-4
    assert np.vdot(problem.gradient(1, (x, y)), d) == pytest.approx(slope, rel=1e-7)


def test_a_ceiling_binds_and_is_kept():
    image = F.fringe_example(32).image
    run = separate(image, pv.ASAP(), 60, ceiling=0.6)
    scene, fringes = F.fringe_layers(image, run.z)
    assert image.max() > 0.7
    assert (scene * fringes).max() == pytest.approx(0.6, rel=1e-12)
    assert np.all(np.diff(run.objective) < 0)


def test_the_scale_and_type_of_the_image_do_not_matter():
    levels = np.round(200 * F.fringe_example(24).image).astype(np.uint8)
    first, second = (separate(image, pv.ASAP(), 10).z for image in (levels, levels * 1e-8))
    np.testing.assert_allclose(first, second, atol=1e-9)


@pytest.mark.parametrize(
    "image", [np.ones((4, 40)), np.ones((9, 9, 3)), np.zeros((9, 9)), np.full((9, 9), np.nan)]
)
def test_unusable_images_are_refused(image):
    with pytest.raises(pv.InputError, match="image"):
        F.fringe_separation(image)


@pytest.mark.parametrize(("white", "dtype"), [(200, np.uint8), (50000, np.uint16)])
def test_the_command_writes_the_layers_of_a_file(tmp_path, capsys, white, dtype):
    example = F.fringe_example(48)
    Image.fromarray(np.round(white * example.image).astype(dtype)).save(tmp_path / "in.png")
    assert command(tmp_path / "in.png", "--out", tmp_path / "out", "--json") == 0
    assert json.loads(capsys.readouterr().out)["ok"]
    scene = np.asarray(Image.open(tmp_path / "out/scene.png"))
    assert scene.dtype == dtype
    assert F.psnr(scene / white, example.scene) > F.psnr(example.image, example.scene) + 10
    with np.load(tmp_path / "out/layers.npz") as layers:
        assert np.abs(layers["scene"] - scene).max() <= 0.5


def test_the_command_takes_a_flat_image_and_refuses_bad_input(tmp_path, capsys):
    Image.new("RGB", (12, 9), "grey").save(tmp_path / "scene.png")
    (tmp_path / "broken.png").write_text("no image")
    assert command(tmp_path / "scene.png", "--out", tmp_path / "out") == 0
    assert command(tmp_path / "scene.png", "--out", tmp_path) == 2
    assert command(tmp_path / "broken.png", "--out", tmp_path / "out") == 2
    assert "overwrite" in capsys.readouterr().err
