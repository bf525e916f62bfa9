"""Where users wait: whole commands, rows of a comparison, threads and a huge network."""

import subprocess
import sys

import cfbench

from .workloads import drops, on_threads, pose, warm_up


class Commands:
    params = (["list", "solve small"],)
    param_names = ("command",)
    version = "1"

    def setup(self, _: str) -> None:
        warm_up()

    def time_process(self, command: str) -> None:
        subprocess.check_output([sys.executable, "-P", "-m", "cfbench", *command.split()])


class Rows:
    params = (["small", "large"],)
    param_names = ("scenario",)
    version = "1"

    def setup(self, scenario: str) -> None:
        cfbench.compare(scenario, "policy-iteration", drops=1)

    def time_500_rows(self, scenario: str) -> None:
        cfbench.compare(scenario, "policy-iteration", scheme="exhaustive", drops=500)


class Threads:
    params = ([1, 2],)
    param_names = ("threads",)
    version = "1"

    def setup(self, _: int) -> None:
        self.problems = [pose(network, 12) for network in drops("large", 40)]
        warm_up()

    def time_solve(self, threads: int) -> None:
        on_threads(self.problems, threads)


class Huge:
    """5,800 users and 3,600 APs, from channels to optimum."""

    number = 1
    repeat = 1
    rounds = 1
    warmup_time = 0
    version = "1"

    def setup(self) -> None:
        (self.network,) = drops("3600x5800", 1)
        warm_up(users=580)

    def time_solve(self) -> None:
        cfbench.solve(pose(self.network))

    def peakmem_solve(self) -> None:
        self.time_solve()
