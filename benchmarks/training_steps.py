"""asv: one step of training on a `Batch`, and the export of labels."""

import tempfile
from pathlib import Path

import cfbench

from . import baseline_torch


class TrainingStep:
    """The sum SE of 64 drops out of 256, forwards and backwards in float32."""

    params = (list(baseline_torch.CASES), ["cfbench", "by hand"])
    param_names = ("problem", "code")
    timeout = 300

    def setup(self, problem: str, code: str) -> None:
        try:
            by_hand, ours = baseline_torch.steps(problem)
        except ImportError:
            raise NotImplementedError from None  # asv's word for "skip"
        self.step = ours if code == "cfbench" else by_hand
        self.step(0)

    def time_step(self, *_: str) -> None:
        self.step(1)


class Labels:
    def setup(self) -> None:
        cfbench.compare("large", "policy-iteration", drops=1)

    def time_export_500_drops(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            cfbench.export("large", Path(folder) / "labels.npz", drops=500)
