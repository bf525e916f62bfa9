"""What the downlink with local precoding declares."""

from typing import Any

from ...core.arrays import in_dbm
from ...models.network import Network
from ..declaration import AnswerArray, Completed, ProblemType, scaled_back, without_noise
from ..multipliers import checked_multipliers
from ..solution import DOWNLINK_TOLERANCE, Solution, amended, refuse_precoders
from ..uplink.problem import network_fields
from .certificate import certify
from .problem import Downlink, checked_link_powers, link_form, uplink_of


def downlink_network(problem: Any, **more: Any) -> Network:
    own: dict[str, Any] = {"link": "downlink", "ap_pmax_dbm": in_dbm(problem.ap_pmax_mw)}
    return Network(**network_fields(uplink_of(problem)) | own | more)


def _complete(problem: Downlink, solution: Solution) -> Completed:
    allowed, limits = problem.candidates, problem.ap_pmax_mw
    refuse_precoders(solution)
    powers = without_noise(solution.powers_mw, allowed, limits[:, None], allowed.shape)
    powers = checked_link_powers(problem, powers)
    excess = scaled_back(float((powers.sum(axis=1) / limits).max()))
    proof = checked_multipliers(problem, solution.multipliers)
    whole = amended(solution, powers_mw=powers / excess, clusters=powers > 0, multipliers=proof)
    return Completed(whole, excess)


DOWNLINK: ProblemType[Downlink] = ProblemType(
    name="downlink",
    selected_by={"link": "downlink", "precoding": "local"},
    options=("ap_pmax_dbm", "precoding"),
    tolerance=DOWNLINK_TOLERANCE,
    arrays=lambda _: (AnswerArray("powers_mw", ("ap", "user"), float),),
    power_axes=("ap", "user"),
    limits_mw=lambda problem: problem.ap_pmax_mw,
    attributes=("gains", "candidates", "ap_pmax_mw", "weights", "pilots", "h", "noise_mw"),
    terms=Downlink.coefficients,
    prepare=link_form,
    build=lambda problem, network: problem.downlink(network.ap_pmax_dbm),
    network=downlink_network,
    complete=_complete,
    certify=certify,
)
