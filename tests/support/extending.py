"""What the tests of users' own extensions share."""

import wmf
from support.paths import CASES


def case(name, **overrides):
    return wmf.load(CASES / f"{name}.yaml", overrides)


def stored(result):
    """The result as it comes back from its file, verified in full, with no class of the user's in it."""
    again = wmf.Result.model_validate_json(result.model_dump_json())
    parts = *again.problem.blocks, again.problem.interference, again.problem.schedule.method
    assert all(type(part).__module__.startswith(("wmf.", "builtins")) for part in parts)
    wmf.verify(again, thorough=True)
    return again


def proved(problem):
    result = stored(wmf.solve(wmf.Problem(**problem) if isinstance(problem, dict) else problem))
    assert result.status == "optimal"
    return result


def block_that(build, role="requirement", **attributes):
    """A block whose `build` is this function of the Pyomo block and the model."""
    members = {"build": lambda _, block, model: build(block, model), "role": role, "__module__": __name__}
    return type("Own", (wmf.Block,), members | attributes)()
