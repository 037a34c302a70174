"""Every public function and class says what each of its parameters means, and gives it a real type."""

import inspect
import re

import pytest

import dsched_jax as ds

MODULES = [ds.operators, ds.generators, ds.testing]
PUBLIC = {name: getattr(ds, name) for name in ds.__all__ if not inspect.ismodule(getattr(ds, name))}
PUBLIC |= {f"{module.__name__}.{name}": getattr(module, name) for module in MODULES for name in module.__all__}
FUNCTIONS = {name: thing for name, thing in PUBLIC.items() if not inspect.isclass(thing)}
DOCUMENTED = FUNCTIONS | {name: PUBLIC[name] for name in ("Algorithm", "State", "RandomKeys", "JobShop", "FlowShop")}
DOCUMENTED |= {"JobShop.from_jobs": ds.JobShop.from_jobs, "Result.load": ds.Result.load, "Result.save": ds.Result.save}


@pytest.mark.parametrize("name", DOCUMENTED)
def test_each_parameter_is_documented_and_typed(name):
    thing = DOCUMENTED[name]
    for parameter in inspect.signature(thing).parameters.values():
        if parameter.name != "self" and not parameter.name.startswith("_"):
            assert re.search(rf"^    {parameter.name}: \S", inspect.getdoc(thing), re.M), parameter.name
            if name in FUNCTIONS:
                assert str(parameter.annotation) not in ("typing.Any", "Any", str(parameter.empty)), parameter.name
