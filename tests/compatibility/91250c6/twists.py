import numpy as np

import cfbench


def net_rate(problem, answer, price=0.01):
    return answer.user_se.sum() - price * answer.powers_mw.sum()


def total_power(problem, answer):
    return answer.powers_mw.sum() - 150


def distorted(rng, users=3):
    gains = rng.uniform(0.001, 0.01, (users, users)) * (1 - np.eye(users))

    def sinr(powers):
        return powers / (0.02 * powers + gains @ powers + 1)

    return cfbench.Problem.from_function(sinr, users=users, standard=True)
