import subprocess
import sys

import numpy as np
import pytest

import flickergen
from support.designs import fitted


@pytest.mark.slow
def test_a_dask_cluster_gives_the_samples_of_one_process():
    distributed = pytest.importorskip("distributed", reason="Dask is not installed")

    def ensemble(first, design):
        return flickergen.stream(design, 50, first_channel=first).read(500)

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(processes=True, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        for design in (fitted(generator="gaussian"), fitted()):
            parts = client.gather(client.map(ensemble, range(0, 200, 50), design=design))
            assert np.array_equal(np.hstack(parts), flickergen.stream(design, 200).read(500))


def test_streaming_does_not_import_dask():
    script = "import sys, flickergen as f; f.stream(f.fit(generator='gaussian')).read(9); print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert "flickergen.sim.floating.gaussian" in modules
    assert not {"dask", "distributed"} & set(modules.split())
