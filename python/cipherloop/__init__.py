"""Close a control loop around a controller that runs on ciphertexts.

Describe the loop in a `Model`. `analyze` certifies it, `run` and `compare` simulate it encrypted,
and `connect` gives a rig a `Controller` to step once a sample:

    model = cipherloop.Model(plant=G, controller=K, sample_time=0.02, feedback="error")
    with cipherloop.connect(model, local=True) as controller:
        u = controller.step(y, r)

For one controller over several sites, see `seal` and `site`.
"""

from . import _native
from ._commands import analyze, compare, run
from ._controller import Certificate, Controller, Statistics, certify, connect
from ._model import Model
from ._results import Analysis, Comparison, Run
from ._sites import Seal, seal, site
from .errors import ClosedError, CloudError, Error, LoopWarning, UnsafeError, UsageError

__version__: str = _native.VERSION

__all__ = [
    "Analysis",
    "Certificate",
    "ClosedError",
    "CloudError",
    "Comparison",
    "Controller",
    "Error",
    "LoopWarning",
    "Model",
    "Run",
    "Seal",
    "Statistics",
    "UnsafeError",
    "UsageError",
    "analyze",
    "certify",
    "compare",
    "connect",
    "run",
    "seal",
    "site",
]
