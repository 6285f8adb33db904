"""Runs nutpie for a CPU time. Usage: run_nutpie.py INPUTS.json usual|tuned SECONDS CHAINS OUT.json

The two forms are those of usual.stan and tuned.stan, and the inputs come from ../cases.R.
"""

import json
import resource
import sys
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt
from nutpie.compile_pymc import CompiledPyMCModel
from pytensor.tensor import TensorVariable

# At nutpie's default of 400, chains on these models have often not mixed.
WARMUP = 1000
# nutpie reserves memory for every value of every draw that it is asked for.
MOST_VALUES = 400_000_000


def read_inputs(path: Path) -> SimpleNamespace:
    fields = {name: np.array(x) if isinstance(x, list) else x for name, x in json.loads(path.read_text()).items()}
    return SimpleNamespace(**fields, left=fields["from"] - 1, right=fields["to"] - 1)


def usual_process(
    data: SimpleNamespace, explained: TensorVariable, sd_icar: TensorVariable
) -> tuple[TensorVariable, TensorVariable]:
    """The intercept and each area's log rate, with the spatial effect non-centred."""
    intercept = pm.Normal("intercept", *data.process_prior, initval=data.crude_log_rate.mean())
    field = pm.Flat("field", shape=data.areas)
    roughness = pt.sum((field[data.left] - field[data.right]) ** 2)
    pm.Potential("icar", -0.5 * (roughness + data.areas * field.mean() ** 2))
    return intercept, intercept + explained + sd_icar * (field - field.mean())


def tuned_process(
    data: SimpleNamespace, explained: TensorVariable, sd_icar: TensorVariable, log_reported: TensorVariable
) -> tuple[TensorVariable, TensorVariable]:
    """The same, with each area's reported log rate as the parameter."""
    field = pm.Flat("field", shape=data.areas)
    log_rate = data.crude_log_rate + data.crude_sd * field - log_reported.mean(axis=0)
    spatial = log_rate - explained
    roughness = pt.sum((spatial[data.left] - spatial[data.right]) ** 2)
    pm.Potential("icar", -0.5 * roughness / sd_icar**2 - (data.areas - 1) * pt.log(sd_icar))
    pm.Potential("level", pm.logp(pm.Normal.dist(*data.process_prior), spatial.mean()))
    return spatial.mean(), log_rate


def compile_model(data: SimpleNamespace, form: str) -> CompiledPyMCModel:
    panel = (data.times, data.areas)
    with pm.Model() as model:
        process_slopes = pm.Normal("process_slopes", 0, 10, shape=data.n_process)
        reporting_intercept = pm.Normal("reporting_intercept", *data.reporting_prior)
        reporting_slopes = pm.Normal("reporting_slopes", 0, 10, shape=data.n_reporting)
        sd_icar = pm.HalfNormal("sd_icar", 1, initval=0.5)
        sd_iid = [pm.HalfNormal("sd_iid", 1, initval=0.2)] if data.has_iid else []
        sd_row = [pm.HalfNormal("sd_row", 1, initval=0.5)] if data.has_row else []
        explained = data.process @ process_slopes
        if data.has_iid:
            explained += sd_iid[0] * pm.Normal("area_noise", shape=data.areas)
        logit = reporting_intercept + data.reporting @ reporting_slopes
        if data.has_row:
            logit += sd_row[0] * pm.Normal("row_noise", shape=data.n_rows)
        log_reported = -pt.softplus(-logit).reshape(panel)
        if form == "tuned":
            intercept, log_rate = tuned_process(data, explained, sd_icar, log_reported)
        else:
            intercept, log_rate = usual_process(data, explained, sd_icar)
        log_mean = data.log_exposure.reshape(panel) + log_rate + log_reported
        pm.Potential("count", pt.sum(data.count.reshape(panel) * log_mean - pt.exp(log_mean)))
        watched = [intercept, process_slopes, reporting_intercept, reporting_slopes, sd_icar, *sd_iid, *sd_row]
        pm.Deterministic("watched", pt.concatenate([pt.atleast_1d(x) for x in watched]))
    effects = {x for x in model.free_RVs if x.name in ("field", "area_noise", "row_noise")}
    return nutpie.compile_pymc_model(model, jitter_rvs=effects, var_names=["watched"])


def run_chain(model: CompiledPyMCModel, seconds: float, seed: int) -> dict[str, Any]:
    cpu, wall = time.process_time(), time.monotonic()
    sampler = nutpie.sample(
        model, tune=WARMUP, draws=MOST_VALUES // model.n_dim, chains=1, seed=seed,
        progress_bar=False, blocking=False, return_raw_trace=True,
    )
    trace = None
    while trace is None and time.process_time() - cpu < seconds:
        with suppress(TimeoutError):
            trace = sampler.wait(timeout=0.1)
    cost = {
        "cpu": time.process_time() - cpu,
        "wall": time.monotonic() - wall,
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }
    draws, statistics = (trace or sampler.abort()).get_arrow_trace()
    return cost | {
        "draws": draws[0]["watched"].to_pylist()[WARMUP:],
        "gradients": sum(statistics[0]["n_steps"].to_pylist()),
        "divergences": sum(statistics[0]["diverging"].to_pylist()[WARMUP:]),
    }


def main(inputs: str, form: str, seconds: str, chains: str, out: str) -> None:
    model = compile_model(read_inputs(Path(inputs)), form)
    results = [run_chain(model, float(seconds), seed) for seed in range(1, int(chains) + 1)]
    Path(out).write_text(json.dumps(results))


if __name__ == "__main__":
    main(*sys.argv[1:])
