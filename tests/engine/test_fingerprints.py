"""Two objectives are never taken for each other."""

import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from own_algorithm import climb

import dsched_jax as ds
from dsched_jax.engine import checkpoint
from dsched_jax.kernels.fingerprint import fingerprint, former_fingerprint

SHOP = ds.load("ta051")


def late_after(due):
    return lambda completion: jnp.maximum(completion - due, 0).sum()


def by_callback(due):
    return lambda c: jax.pure_callback(lambda x: np.int32(x.sum() + due), jax.ShapeDtypeStruct((), "i4"), c)


FAMILIES = {
    "plain": late_after,
    "compiled": lambda due: jax.jit(late_after(due)),
    "twice compiled": lambda due: jax.jit(lambda c: jax.jit(late_after(due))(c) + 1),
    "an array": lambda due: jax.jit(late_after(np.full(50, due))),
    "a loop": lambda due: lambda c: jax.lax.scan(lambda sum, x: (sum + jnp.maximum(x - due, 0), 0), 0, c)[0],
    "a branch": lambda due: lambda c: jax.lax.cond(c[0] > 10**6, lambda: due, lambda: 0),
    "a parameter": lambda due: lambda c: (c > 10**6)[: due // 100].sum(),
    "a key": lambda due: lambda c, key=jax.random.key(due): (c * jax.random.uniform(key, (50,))).sum(),  # noqa: B008
    "the operands": lambda due: lambda c: (lambda a, b: a - b if due < 3200 else b - a)(c.max(), c.min()),
    "a callback": by_callback,
}


@pytest.mark.parametrize("name", FAMILIES)
def test_a_fingerprint_follows_what_a_function_computes(name):
    first, again, other = (fingerprint(FAMILIES[name](due), 50) for due in (3000, 3000, 3500))
    assert first == again != other


@pytest.mark.parametrize("is_former", [False, True])
def test_a_checkpoint_resumes_only_its_own_objective(tmp_path, is_former):
    own, other = (jax.jit(late_after(due)) for due in (3000, 3500))
    path = tmp_path / "state.npz"
    options = {"pop": 4, "checkpoint": path}
    ds.solve(SHOP, climb, generations=2, objective=own, **options)
    if is_former:
        assert former_fingerprint(own, 50) == former_fingerprint(other, 50)
        header, arrays = checkpoint._read(path)
        header["run"]["objective"] = former_fingerprint(own, 50)
        np.savez(path, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
    before = path.read_bytes()
    with pytest.raises(ds.DschedError, match="belongs to another run.*objective"):
        ds.solve(SHOP, climb, generations=4, objective=other, **options)
    assert path.read_bytes() == before
    assert ds.solve(SHOP, climb, generations=4, objective=own, **options).generations == 4
    assert checkpoint.identity_in(path)["objective"] == fingerprint(own, 50)
