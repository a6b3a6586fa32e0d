"""The contract, as a third party meets it."""

import json
import os
import subprocess
import sys
import types

import numpy as np
import pytest

import gyrostat
from gyrostat import registry, testing
from gyrostat.inputs.options import describe
from gyrostat.kernel import ZERO, Parameters, apply, cross, kernel, scale
from support import ROOT, cli


def fly(attitude="inertial", **settings):
    craft = testing.example_spacecraft()
    return gyrostat.simulate(testing.example_orbit(), craft, attitude, duration=300, **settings)


@pytest.fixture
def offer():
    """Register a package that implements one hook, for the length of a test."""
    modules = []

    def register(package, hook, function):
        module = types.ModuleType(package)
        setattr(module, hook, gyrostat.hookimpl(function))
        modules.append(module)
        gyrostat.register(module)

    yield register
    for module in modules:
        registry.installed().unregister(module)
    registry.installed().failures.clear()


def thrust(state, parameters):
    force = apply(state.to_body, parameters.force_gcrf)
    return force, cross(parameters.arm, force)


def brake(feedback, parameters):
    parameters.calls[0] += 1
    return scale(-parameters.gain, feedback.rate), ZERO


class Push(gyrostat.Model):
    name = "push"
    function: object = thrust

    def prepare(self, context):
        return gyrostat.Loads(self.function, force_gcrf=(1e-3, 0, 0), arm=(0, 0.5, 0))


class Brake(gyrostat.Controller):
    name = "brake"
    needs_law = False
    function: object = brake

    def prepare(self, context):
        return gyrostat.Control(self.function, gain=1.0, calls=np.zeros(1))


def test_plain_and_compiled_kernels_fly_the_same():
    plain = fly(None, models=[Push()], controller=Brake())
    compiled = fly(
        None, models=Push(function=kernel(thrust)), controller=Brake(function=kernel(brake))
    )
    assert plain.total_momentum[-1, 2] == pytest.approx(-0.15, rel=0.01)
    np.testing.assert_allclose(plain.quaternion, compiled.quaternion, atol=1e-13)


def failing(state, parameters):
    if state.t > 100:
        raise ZeroDivisionError("from the kernel")
    return ZERO, ZERO


@pytest.mark.parametrize("function", [failing, kernel(failing)])
def test_a_kernels_exception_reaches_the_caller(function):
    with pytest.raises(ZeroDivisionError, match="from the kernel"):
        fly(models=[Push(function=function)])


@pytest.mark.parametrize("controller", ["ideal", "lyapunov"])
def test_a_nan_from_a_kernel_stops_the_run(controller):
    model = Push(function=lambda state, parameters: (ZERO, (float("nan"), 0, 0)))
    with pytest.raises(gyrostat.GyrostatError, match="not finite at t = 0"):
        fly(models=[model], controller=controller)


def test_parameters_reach_a_compiled_kernel_by_name():
    @kernel
    def read(p):
        return p.count, p.flag, p.matrix[1][0], p.inner.table[1, 2], p.inner.table.shape

    inner = Parameters(table=np.arange(12.0).reshape(3, 4).T)
    parameters = Parameters(count=3, flag=True, matrix=((1, 2), (3, 4)), inner=inner)
    assert read(parameters) == (3, True, 3.0, 9.0, (4, 3))
    inner.table = np.ones((2, 5))
    assert read(parameters)[3:] == (1.0, (2, 5))
    with pytest.raises(TypeError, match="count"):
        parameters.count = 1.5


def test_a_registered_plugin_is_found_by_name(offer):
    offer("mine", "gyrostat_models", lambda: [Push])
    assert list(fly(models=["push"]).torques) == ["push"]
    assert "[mine]" in cli("plugins").stdout


def test_two_plugins_with_one_name_is_an_error_that_names_both(offer):
    class Impostor(gyrostat.Law):
        name = "nadir"

    offer("rival", "gyrostat_laws", lambda: [Impostor])
    with pytest.raises(gyrostat.InputError, match="both gyrostat and rival"):
        gyrostat.law("nadir")
    assert gyrostat.law("inertial").name == "inertial"


def test_a_hook_that_fails_stops_no_other(offer):
    offer("careless", "gyrostat_laws", lambda: [42])
    with pytest.warns(gyrostat.GyrostatWarning, match="careless"):
        assert gyrostat.law("nadir").name == "nadir"


def test_a_class_serves_with_its_defaults_but_is_no_hook():
    assert list(fly(models=[Push]).torques) == ["push"]
    with pytest.raises(gyrostat.InputError, match="Push has no hook"):
        gyrostat.register(Push)


def only_a_torque(state, parameters):
    return ZERO


@pytest.mark.parametrize("function", [only_a_torque, kernel(only_a_torque)])
def test_a_kernel_that_returns_the_wrong_thing_is_told_what_to_return(function):
    with pytest.raises(TypeError, match="only_a_torque must return a force and a torque"):
        fly(models=[Push(function=function)])


@pytest.mark.parametrize("controller", ["ideal", "lyapunov"])
def test_a_law_whose_quaternion_is_not_of_unit_length_is_refused(controller):
    class Long(gyrostat.Law):
        name = "long"

        def prepare(self, context):
            return gyrostat.KernelGuidance(context, lambda *_: ((1, 1, 0, 0), ZERO, ZERO))

    with pytest.raises(gyrostat.InputError, match="not of unit length"):
        fly(Long(), controller=controller)


def test_an_unknown_name_lists_the_near_ones():
    with pytest.raises(gyrostat.InputError, match='Did you mean "sun-desat"'):
        gyrostat.law("sun_dessat")


def test_every_built_in_plugin_and_option_is_described():
    for kind in registry.KINDS:
        for plugin, _ in registry.installed().offers(kind):
            assert plugin.__doc__, plugin
            assert all(line.description for line in describe(plugin)), plugin
            assert cli("plugins", plugin.name).exit_code == 0


def test_the_checks_catch_a_wrong_rate():
    class Wrong(gyrostat.Law):
        name = "wrong"

        def prepare(self, context):
            def spin(surroundings, parameters):
                half = 0.005 * surroundings.t
                return (np.cos(half), np.sin(half), 0, 0), (-0.01, 0, 0), ZERO

            return gyrostat.KernelGuidance(context, spin)

    with pytest.raises(AssertionError, match="rate is not the derivative"):
        testing.check_law(Wrong())


def test_the_checks_catch_a_model_that_minds_the_quaternions_sign():
    testing.check_model("srp")
    testing.check_model("gravity-gradient")
    with pytest.raises(AssertionError, match="negative"):
        testing.check_model(Push(function=lambda state, _: (ZERO, state.quaternion[1:])))


IN_A_NEW_PROCESS = """
import json, sys, warnings
import gyrostat
from gyrostat import testing
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    runs = [
        gyrostat.simulate(testing.example_orbit(), testing.example_spacecraft(), law, duration=600)
        for law in ("barbecue", {"name": "barbecue", "compiled": False})
    ]
testing.check_law("barbecue")
print(json.dumps({
    "rate": runs[0].rate[-1, 0],
    "difference": abs(runs[0].quaternion - runs[1].quaternion).max(),
    "warnings": [str(warning.message) for warning in caught],
    "modules": sorted(sys.modules),
    "compiled": sum(gyrostat.kernel.loop.close_loop.stats.cache_misses.values()),
}))
"""


def test_an_installed_package_adds_a_law_beside_a_broken_one(tmp_path):
    fly()  # fills the cache that the new process must then use
    build = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-build-isolation"]
    subprocess.run(
        [*build, "--target", tmp_path, ROOT / "examples" / "barbecue-plugin"], check=True
    )
    broken = tmp_path / "broken-1.dist-info"
    broken.mkdir()
    (broken / "METADATA").write_text("Name: broken\nVersion: 1\n")
    (broken / "entry_points.txt").write_text("[gyrostat]\nbroken = no_such_module\n")

    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    result = json.loads(
        subprocess.check_output([sys.executable, "-c", IN_A_NEW_PROCESS], env=environment)
    )
    assert result["rate"] == pytest.approx(np.radians(0.1), rel=1e-3)
    assert result["difference"] < 1e-12
    assert any("broken" in text and "no_such_module" in text for text in result["warnings"])
    hosts = {"jpype", "poliastro", "boinor", "hapsira", "Basilisk", "dask", "matplotlib", "pandas"}
    assert not hosts & set(result["modules"])
    assert result["compiled"] == 0


HEADER = "from gyrostat.kernel import kernel\n"


def printed(expression, folder):
    command = [sys.executable, "-B", "-c", f"import caller; print({expression})"]
    return subprocess.check_output(command, cwd=folder, text=True).strip()


def test_editing_a_helper_in_another_file_recompiles_its_callers(tmp_path):
    (tmp_path / "caller.py").write_text(
        f"{HEADER}import whole\nfrom helper import f\nfrom constants import PAIR\n"
        "@kernel\ndef g(): return f(), whole.f(), PAIR[0]"
    )
    for values in [(1, 1, 1), (22, 1, 1), (22, 33, 1), (22, 33, 44)]:
        (tmp_path / "helper.py").write_text(f"{HEADER}@kernel\ndef f(): return {values[0]}")
        (tmp_path / "whole.py").write_text(f"{HEADER}@kernel\ndef f(): return {values[1]}")
        (tmp_path / "constants.py").write_text(f"PAIR = {values[2]}, 0")
        assert printed("caller.g()", tmp_path) == str(values)


def test_a_mixed_up_or_damaged_cache_is_compiled_again(tmp_path):
    (tmp_path / "caller.py").write_text(f"{HEADER}@kernel\ndef g(x): return x * 3")
    both = "caller.g(2), caller.g(0.5), sum(caller.g.stats.cache_hits.values())"
    assert printed(both, tmp_path) == "6 1.5 0"
    assert printed(both, tmp_path) == "6 1.5 2"
    first, second = tmp_path.rglob("*.nbc")
    second.write_bytes(first.read_bytes())
    first.write_bytes(first.read_bytes()[:-100])
    assert printed(both, tmp_path) == "6 1.5 0"
